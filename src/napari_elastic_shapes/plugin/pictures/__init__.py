"""Results drawn as layers beside the image."""
