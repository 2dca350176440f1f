"""One backtest, or one solve, for each point of a grid."""
