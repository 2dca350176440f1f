"""The built-in strategies, one file to a family."""
