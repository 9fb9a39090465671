"""Between layers and the study, in both directions."""
