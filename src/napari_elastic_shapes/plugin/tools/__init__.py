"""What the mouse does in the canvas, and what is drawn there for it."""
