"""Conditions, from a table or from the names of files."""
