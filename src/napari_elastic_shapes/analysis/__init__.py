"""Analyses of many outlines and their distances."""
