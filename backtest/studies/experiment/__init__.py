"""One line-up of strategies on several data sets."""
