"""Writing to a disk without losing anything."""
