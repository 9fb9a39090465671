"""The `elastic-shapes` command: it parses, calls and prints."""
