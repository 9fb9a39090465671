"""The raw images that masks were made from: pairing them, and reading their channels."""
