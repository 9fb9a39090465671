"""The "Follow cells" widget, and the parts about time in other widgets."""
