"""Finding segmentation errors, and suggesting repairs."""
