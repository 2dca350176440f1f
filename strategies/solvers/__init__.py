"""Theorem 1, and the shortcuts that reach its optimum sooner."""
