"""What a user can do to a study. Each function only reads it, and returns a step."""
