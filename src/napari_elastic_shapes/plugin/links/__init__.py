"""Keeping layers and the study in step, in both directions."""
