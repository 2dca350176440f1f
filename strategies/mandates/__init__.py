"""Limits on a portfolio."""
