"""What a run's returns say, and how sure it is. docs/statistics.md gives the methods."""
