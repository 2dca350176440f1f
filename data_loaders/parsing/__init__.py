"""From a path or a data frame to a table of cells."""
