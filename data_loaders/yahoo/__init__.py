"""Adjusted closes from Yahoo Finance, cached on disk."""
