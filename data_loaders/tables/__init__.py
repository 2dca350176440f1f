"""From tables of cells, in any layout, to one panel of numbers by date and asset."""
