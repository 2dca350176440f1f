"""An account rebuilt from its trades and the prices alone, with none of the engine's rules."""

import numpy as np
import pandas as pd


class Rebuilt:
    def __init__(self, result, prices, label=None):
        track = self.track = result.tracks[label or next(iter(result.tracks))]
        dates = track.returns.index.insert(0, track.weights.index[0])
        trades, marks = track.trades, prices.ffill().loc[dates]
        moved = trades.groupby(["date", "asset"])["shares"].sum().unstack(fill_value=0.0)
        moved = moved.reindex(index=dates, columns=prices.columns, fill_value=0.0)
        values = (moved.cumsum() * marks).fillna(0)
        paid = (trades["value"] + trades["cost"]).groupby(trades["date"]).sum()
        capital = result.settings["capital"]
        cash, balances = capital, []
        shorts = values.clip(upper=0).sum(axis=1).shift(fill_value=0)
        borrow = result.settings["borrow_bps"] / 1e4 / result.periods_per_year
        for date in dates:
            cash = cash * (1 + result.risk_free.get(date, 0)) + shorts[date] * borrow
            balances.append(cash := cash - paid.get(date, 0))
        self.cash = pd.Series(balances, dates)
        self.equity = values.sum(axis=1) + self.cash
        self.weights = values.div(self.equity, axis=0)
        rebalances = trades[trades["reason"] == "rebalance"]
        self.turnover = rebalances["weight"].abs().groupby(rebalances["date"]).sum()
        self.invested = rebalances["weight"].groupby(rebalances["date"]).sum().clip(lower=0)
        values = np.append(capital, self.equity.iloc[1:])
        self.returns = pd.Series(values, dates).pct_change().iloc[1:]
