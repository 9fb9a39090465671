"""Figures, sentences and the HTML page, for the command and the widgets alike."""
