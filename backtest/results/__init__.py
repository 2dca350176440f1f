"""What the studies return: records, with their statistics, files and pages."""
