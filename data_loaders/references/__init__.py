"""Benchmarks and risk-free rates, on a market's dates."""
