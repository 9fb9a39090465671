"""The collection of outlines, and its extraction from label images."""
