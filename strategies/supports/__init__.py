"""The sets that returns are known to lie in."""
