"""What each row and chart of a tearsheet should show, by the textbook and in plain loops."""

import itertools
import math
import statistics as st
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from tests.samples import mean_cvar

UNITS = {"daily": "Day", "weekly": "Week", "monthly": "Month", "quarterly": "Quarter"}
PERIODS = {"Month": "M", "Quarter": "Q", "Year": "Y"}
MONTHS_IN = {"monthly": 1, "quarterly": 3}


def compound(returns):
    return math.prod(1 + r for r in returns) - 1


def values(returns):
    grown = itertools.accumulate((1 + r for r in returns), lambda a, b: a * b)
    return pd.Series(grown, returns.index)


def depths(returns):
    peaks = list(itertools.accumulate(values(returns), max, initial=1))[1:]
    return values(returns) / peaks - 1


@dataclass
class Fall:
    start: pd.Timestamp
    trough: pd.Timestamp
    end: pd.Timestamp
    depth: float
    recovered: bool = False

    @property
    def days(self):
        return (self.end - self.start).days


def falls(returns):
    """Deepest first."""
    found = []
    for date, below in depths(returns).items():
        if found and not found[-1].recovered:
            fall = found[-1]
            fall.end = date
            fall.recovered = below == 0
            if below < fall.depth:
                fall.trough = date
                fall.depth = below
        elif below < 0:
            found.append(Fall(start=date, trough=date, end=date, depth=below))
    return sorted(found, key=lambda fall: fall.depth)


def value_at_risk(returns, alpha):
    """The least loss that no more than alpha of the losses exceed."""
    losses = -returns.to_numpy()
    return min(loss for loss in losses if (losses > loss).mean() <= alpha)


def by_period(returns, unit):
    return returns.groupby(returns.index.to_period(PERIODS[unit])).apply(compound)


def over(above, below):
    return above / below if abs(below) > 1e-12 else math.nan


def mean(numbers):
    return st.fmean(numbers) if len(numbers) else math.nan


def deviation(numbers):
    return np.std(np.array(numbers), ddof=1) if len(numbers) > 1 else math.nan


def sharpe(excess):
    return over(mean(excess), deviation(excess))


def sortino(excess):
    return over(mean(excess), math.sqrt(mean([min(x, 0) ** 2 for x in excess])))


def regression(own, other):
    """The slope and the intercept."""
    return np.polyfit(other, own, 1) if deviation(other) > 1e-12 else (math.nan, math.nan)


def longest_run(flags):
    return max((len(list(run)) for flag, run in itertools.groupby(flags) if flag), default=0)


@dataclass
class Literal:
    returns: pd.DataFrame  # the strategy, and perhaps its benchmark
    rate: pd.Series
    bar: str
    per_year: float

    def rows(self, name):
        """A column of the table of figures."""
        r = self.returns[name]
        excess, root, years = r - self.rate, math.sqrt(self.per_year), len(r) / self.per_year
        cagr, rate = ((1 + compound(each)) ** (1 / years) - 1 for each in (r, self.rate))
        ulcer, varies = math.sqrt(mean(depths(r) ** 2)), deviation(r) > 1e-12
        low, high = np.percentile(r, [5, 95])
        days = [fall.days for fall in falls(r)]
        return {
            "Cumulative Return": compound(r),
            "CAGR": cagr,
            "Risk-Free Rate": rate,
            "Sharpe": root * sharpe(excess),
            "Sortino": root * sortino(excess),
            "Omega": over(sum(excess[excess > 0]), -sum(excess[excess < 0])),
            "Calmar": over(cagr, -min(depths(r))),
            "Ulcer Performance Index": over(cagr - rate, ulcer),
            "Volatility (ann.)": root * deviation(r),
            "VaR (historical loss, worst 5%)": value_at_risk(r, 0.05),
            "CVaR (historical loss, worst 5%)": mean_cvar(-r, 0, 0.05),
            "Skew": stats.skew(r, bias=False) if varies and len(r) > 2 else math.nan,
            "Kurtosis": stats.kurtosis(r, bias=False) if varies and len(r) > 3 else math.nan,
            "Tail Ratio": high / -low if low < 0 < high else math.nan,
            "Max Drawdown": min(depths(r)),
            "Avg. Drawdown": mean([fall.depth for fall in falls(r)]),
            "Longest DD Days": max(days, default=math.nan),
            "Avg. Drawdown Days": mean(days),
            "Ulcer Index": ulcer,
            **self.relative(name),
            **self.latest(r),
            "Avg. Win": mean(r[r > 0]),
            "Avg. Loss": mean(r[r < 0]),
            "Payoff Ratio": mean(r[r > 0]) / -mean(r[r < 0]),
            "Profit Factor": over(sum(r[r > 0]), -sum(r[r < 0])),
            "Max Consecutive Wins": longest_run(r > 0),
            "Max Consecutive Losses": longest_run(r < 0),
            **self.extremes(r),
        }

    def relative(self, name):
        if list(self.returns).index(name) == self.returns.shape[1] - 1:
            return {}
        own, other = (r - self.rate for _, r in self.returns.items())
        beta, intercept = regression(own, other)
        both_vary = deviation(own) > 1e-12 and deviation(other) > 1e-12
        correlation = st.correlation(list(own), list(other)) if both_vary else math.nan
        return {
            "Beta": beta,
            "Alpha": self.per_year * intercept,
            "Correlation": correlation,
            "R^2": correlation**2,
            "Treynor Ratio": over(self.per_year * mean(own), beta),
            "Tracking Error (ann.)": math.sqrt(self.per_year) * deviation(own - other),
            "Information Ratio (ann.)": math.sqrt(self.per_year) * sharpe(own - other),
        }

    def latest(self, r):
        last, found = r.index[-1], {}
        spans = {"MTD": 1, "YTD": last.month, "3M": 3, "6M": 6, "1Y": 12}
        for name, months in (spans | {f"{n}Y (ann.)": 12 * n for n in (3, 5, 10)}).items():
            if self.bar in MONTHS_IN or name.endswith("TD"):
                start = (last.to_period("M") - months).end_time.normalize()
            else:
                start = last - pd.DateOffset(months=months)
            if self.bar in MONTHS_IN:
                opening = (r.index[0].to_period("M") - MONTHS_IN[self.bar]).end_time.normalize()
            else:
                opening = r.index[0] - pd.Timedelta(days={"daily": 1, "weekly": 7}[self.bar])
            if opening <= start and months >= MONTHS_IN.get(self.bar, 0):
                growth = 1 + compound(r[r.index > start])
                found[name] = growth ** (12 / months if "ann." in name else 1) - 1
        return found

    def extremes(self, r):
        longer = list(PERIODS)[
            list(MONTHS_IN).index(self.bar) + 1 if self.bar in MONTHS_IN else 0 :
        ]
        samples = {unit: each for unit in longer if len(each := by_period(r, unit)) >= 3}
        found = {}
        for unit, each in (samples | {UNITS[self.bar]: r}).items():
            found |= {f"Best {unit}": max(each), f"Worst {unit}": min(each)}
            found[f"Win {unit}".replace("Day", "Days")] = over(sum(each > 0), sum(each != 0))
            if unit == "Month":
                found["Avg. Up Month"] = mean(each[each > 0])
                found["Avg. Down Month"] = mean(each[each < 0])
        return found

    def curves(self, title):
        """The lines of the chart that has this title, the strategy's first."""
        columns = [r for _, r in self.returns.items()]
        own, other, root = columns[0], columns[-1], math.sqrt(self.per_year)
        if title.startswith("Rolling"):
            _, name, bars, unit = title.replace("(", "").split()
            assert unit == f"{UNITS[self.bar].lower()}s)"
            rate = self.rate.to_numpy()
            figure = {
                "Volatility": lambda r, at: root * deviation(r[at]),
                "Sharpe": lambda r, at: root * sharpe(r[at] - rate[at]),
                "Beta": lambda r, at: regression(r[at] - rate[at], other.array[at] - rate[at])[0],
            }[name]
            return [rolled(r, int(bars), figure) for r in ([own] if name == "Beta" else columns)]
        return {
            "Cumulative Returns": lambda: [values(r) - 1 for r in columns],
            "Growth of 1 (Log Scaled)": lambda: [values(r) for r in columns],
            "Cumulative Returns (Volatility Matched)": lambda: [
                values(r * deviation(other) / deviation(r)) - 1 for r in columns
            ],
            f"{self.bar.title()} Returns": lambda: [own],
            "Growth of 1": lambda: [values(r) for r in columns],
            "Underwater Plot": lambda: [depths(own)],
        }[title]()


def rolled(returns, bars, figure):
    r = returns.to_numpy()
    ends = range(bars, len(r) + 1)
    found = [math.nan if -1 in r[: end - 1] else figure(r, slice(end - bars, end)) for end in ends]
    return pd.Series(found, returns.index[bars - 1 :])
