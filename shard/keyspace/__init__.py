"""Runs key commands against the store in groups, a commit to each group."""
