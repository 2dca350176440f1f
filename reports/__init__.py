"""Tables and series into self-contained HTML. Only `backtest` calls this package."""
