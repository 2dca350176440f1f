"""Every page and its words, from finished tables. This package computes no statistic."""
