"""Declarations of the single-key commands, a module for each family."""
