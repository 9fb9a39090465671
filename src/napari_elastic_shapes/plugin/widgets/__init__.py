"""The dock widgets: thin views of one study."""
