"""Forecasts of one bar's VaR and CVaR, calibrated on the account's own record."""
