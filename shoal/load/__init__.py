"""Loads a file of rows or JSON documents: open, decode, read records, survey, plan, write."""
