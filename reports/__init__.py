"""Every page and its words, from finished tables. It computes no statistic."""
