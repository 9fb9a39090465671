"""A whole experiment: its sources, cells, conditions, decisions, undo and results."""
