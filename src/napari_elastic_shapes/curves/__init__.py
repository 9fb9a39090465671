"""Geometry of closed curves: arrays in, arrays out."""
