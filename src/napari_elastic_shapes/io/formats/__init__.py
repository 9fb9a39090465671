"""Outlines and label images: a module a format, and one entry for it in `registry`."""
