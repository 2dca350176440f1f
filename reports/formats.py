"""Figures in words, the same on every page and in the terminal."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

# Each metric's heading and format.
METRICS = {
    "cagr": ("CAGR", ".2%"),
    "volatility": ("Volatility", ".2%"),
    "sharpe": ("Sharpe", ".2f"),
    "max_drawdown": ("Max drawdown", ".2%"),
    "cvar": ("CVaR", ".3%"),
    "mean_cvar": ("Mean-CVaR", ".3%"),
    "turnover": ("Turnover a year", ".2f"),
    "costs": ("Costs a year", ".2%"),
    "effective_assets": ("Effective assets", ".1f"),
}
RELATIVE = {
    "active_return": ("Active return a year", ".2%"),
    "tracking_error": ("Tracking error", ".2%"),
    "information_ratio": ("Information ratio", ".2f"),
    "relative_drawdown": ("Relative drawdown", ".2%"),
    "active_mean_cvar": ("Active mean-CVaR", ".3%"),
}
ROLES = {
    "twin": "its SAA twin",
    "no_forecasts": "itself without forecasts",
    "plain": "plain SAA",
    "min_variance": "minimum variance",
    "equal_weight": "1/N",
}
SHAPED = (
    "The strategies' defaults were shaped on the bundled example prices, so a verdict on those "
    "prices is no evidence for them."
)
OWN_TERMS = (
    "Both sides are measured with the strategy's own share of worst returns (alpha) and weight on "
    "the mean loss (eta)."
)
HOLDINGS = "Effective assets is the number of equal holdings that would be as concentrated."
TRUSTED_TAIL = 25  # bars: at 5%, two years of days
BAR = {
    "daily": "day",
    "weekly": "week",
    "monthly": "month",
    "quarterly": "quarter",
    "yearly": "year",
}


def figure(value: Any, form: str) -> str:
    if form == "s":
        return str(value)
    return "–" if pd.isna(value) else format(float(value), re.sub(r"^\+?", r"\g<0>z", form))


def metric(name: str, value: float) -> str:
    return figure(value, (METRICS | RELATIVE)[name][1])


def difference(measure: str, value: float) -> str:
    """A difference of Sharpe ratios, or of losses in basis points."""
    if pd.isna(value):
        return "–"
    return f"{value:+z.2f}" if measure == "sharpe" else f"{1e4 * value:+z.1f} bp"


def interval(row: Any) -> str:
    ends = (difference(row.measure, end) for end in (row.low, row.high))
    return "–" if pd.isna(row.low) else " to ".join(ends)


def period_interval(row: Any) -> str:
    return "–" if pd.isna(row.low) else f"{row.low:+z.1%} to {row.high:+z.1%}"


def period_difference(period: str) -> str:
    """Say what the test of a typical month, quarter or year measures."""
    return (
        f"Each {period}'s difference in mean-CVaR is divided by the mean of the two strategies' "
        f"risks (CVaR less mean loss) in that {period}. These shares are averaged over the "
        f"{period}s. Below zero is safer."
    )


def p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else figure(value, ".3f")


def money(value: float) -> str:
    """A large amount, to three figures."""
    if pd.isna(value):
        return "–"
    rounded = float(f"{value:.3g}")
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if rounded >= size:
            return f"{rounded / size:,g} {word}"
    return f"{rounded:,g}"


def setting(value: Any) -> str:
    if isinstance(value, float) and value >= 1e6 and float(f"{value:g}") == value:
        return f"{value:g}"  # 1e+09, since nobody can count the zeros
    if isinstance(value, float):
        return "none" if pd.isna(value) else f"{value:.10g}"
    return "none" if value is None or value == [] else str(value)


def settings(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={setting(value)}" for name, value in values.items())


def source(data: Mapping[str, Any]) -> str:
    """Name where the prices came from, and any currency that they were converted to."""
    currency = data.get("currency")
    return f"{data['source']}, in {currency}" if currency else str(data["source"])


def span(dates: pd.Index, data: Mapping[str, Any]) -> str:
    return f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, {len(dates):,} {data['bar']} bars"


def rows(table: pd.DataFrame, columns: Mapping[str, tuple[str, str]]) -> list[list[str]]:
    """The figures of these columns, each given with its heading and its format."""
    return [
        [figure(row[key], form) for key, (_, form) in columns.items()]
        for row in table[list(columns)].to_dict("records")
    ]


def headings(columns: Mapping[str, tuple[str, str]]) -> list[str]:
    return [heading for heading, _ in columns.values()]


def differing_terms(terms: pd.DataFrame) -> dict[str, tuple[str, str]]:
    """The columns that a table of metrics needs if its rows are not all on the same terms."""
    if len(terms.drop_duplicates()) == 1:
        return {}
    return {"eta": ("eta", "g"), "alpha": ("alpha", "g")}


def definitions(terms: pd.DataFrame, bar: str) -> str:
    """What CVaR and mean-CVaR mean in a table whose rows have these terms."""
    if differing_terms(terms):
        return (
            f"CVaR is the mean loss of the worst {BAR[bar]}s, whose share is alpha. Mean-CVaR puts "
            "the weight eta on the mean loss, and the rest on CVaR. Compare these two only between "
            "rows that have the same eta and alpha."
        )
    eta, alpha = terms.iloc[0]
    return (
        f"CVaR is the mean loss of the worst {100 * alpha:g}% of {BAR[bar]}s. Mean-CVaR is {eta:g} "
        f"times the mean loss plus {1 - eta:g} times CVaR; lower is better."
    )


def is_short_record(bars: float, alpha: float) -> bool:
    """Whether a record has too few bars in its tail to calibrate or to judge a risk forecast."""
    return alpha * bars < TRUSTED_TAIL


def attainment(value: float, certificate: float, attained: bool) -> str:
    """Say how bad a worst case is. Its figure is also a fraction, as an objective is printed."""
    loss = f"In this case, mean-CVaR is {value:.6g} per bar, or {value:.4%}."
    if attained:
        return f"{loss} No distribution in the set is worse for these weights."
    return f"{loss} Others in the set are worse, up to a limit of {certificate:.4%}."
