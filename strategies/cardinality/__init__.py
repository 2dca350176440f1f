"""Portfolios of few holdings: ``max_assets`` and ``min_position``.

Once the assets are chosen, the rest is the convex problem that `objectives` solves. `search`
chooses them quickly, and `exact` proves its choice. docs/background/solvers.md describes both.
"""
