"""Runs a planned query on a snapshot: compile, match, order, fetch."""
