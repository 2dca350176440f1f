"""From a path to a table of cells, and from cells to dates and numbers."""
