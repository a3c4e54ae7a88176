"""Columns of values, and what is done to whole columns: grouping, sorting and packing."""
