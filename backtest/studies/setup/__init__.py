"""From the user's options to checked data, settings and strategies."""
