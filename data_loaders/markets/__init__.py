"""From a panel to a checked market."""
