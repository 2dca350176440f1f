"""Prices in several currencies, converted to the account's."""
