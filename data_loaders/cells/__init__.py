"""Grids and tables of cells, and what a cell says: a date, a number or a heading."""
