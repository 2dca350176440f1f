"""The public functions: each takes the user's options and returns a result."""
