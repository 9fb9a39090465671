"""matplotlib figures, for both the command and the widgets."""
