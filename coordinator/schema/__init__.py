"""The commands that define indexes and settings, which all live in the catalog."""
