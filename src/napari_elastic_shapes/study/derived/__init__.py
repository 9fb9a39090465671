"""Results that are computed from a study, and whether they are still current."""
