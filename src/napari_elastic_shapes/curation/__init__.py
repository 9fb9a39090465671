"""Finding segmentation errors, repairing them, and comparing segmentations."""
