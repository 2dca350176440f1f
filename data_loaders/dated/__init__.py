"""Dated tables that go with the prices: forecasts, index members, weights and the like."""
