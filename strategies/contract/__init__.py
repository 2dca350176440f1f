"""What a strategy is, and how its answers are checked."""
