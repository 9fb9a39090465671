"""A study's way from its files, into its own file and back."""
