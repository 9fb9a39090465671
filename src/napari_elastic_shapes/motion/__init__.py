"""Cells through time: linking, tracks, the motion of the edge, and outlines in between."""
