"""From prices to windows, decisions, trades and returns."""
