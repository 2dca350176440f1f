"""What a run's returns say, and how sure it is. docs/background/statistics.md gives the methods."""
