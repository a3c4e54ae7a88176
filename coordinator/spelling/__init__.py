"""Spelling correction, from the words of every shard's dictionary."""
