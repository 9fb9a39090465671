"""Distances between many outlines."""
