"""How the risk forecasts, the risk band and the test by period do on real panels.

With no argument it uses the bundled prices. ``--data`` names the folder of the other panels.
It needs the `benchmarks` extra, for arch.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model

import backtest
from backtest.results.run_tables import against_decisions, against_next_bar
from backtest.statistics.differences import LEVEL, risk_difference
from backtest.statistics.forecasts import against_losses, checks, fz0
from backtest.statistics.periods import period_test, relative_differences
from benchmarks.common import print_table
from benchmarks.panels import panels
from data_loaders import Market
from strategies.risk import cvar, value_at_risk

MODEL = "wdro_adaptive"
ETA = 0.5
ALPHA = 0.05
WARM_UP = 500  # bars before the first GARCH fit, which are left out of every FZ0
SWAPS = 20  # for each span
BLOCKS = {"quarter": 3, "half-year": 6, "year": 12}


@dataclass(frozen=True)
class Panel:
    name: str
    market: Market
    settings: dict[str, Any]
    result: backtest.Result


def garch(returns: pd.Series) -> pd.DataFrame:
    """GJR-GARCH(1, 1), fitted again each year, with the tail of its standardised residuals."""
    parts = []
    for start in range(WARM_UP, len(returns), 252):
        unit = returns.iloc[:start].std()
        model = arch_model(returns.iloc[: start + 252] / unit, p=1, o=1, q=1, rescale=False)
        fit = model.fit(last_obs=start, disp="off", show_warning=False)
        variance = fit.forecast(start=start - 1, reindex=False).variance.to_numpy()[:-1, 0]
        shocks = -fit.std_resid.dropna().to_numpy()
        tail = {"var": value_at_risk(shocks, ALPHA), "cvar": float(cvar(shocks, ALPHA))}
        columns = {k: unit * (x * np.sqrt(variance) - fit.params["mu"]) for k, x in tail.items()}
        parts.append(pd.DataFrame(columns, returns.index[start : start + 252]))
    return against_losses(pd.concat(parts), returns)


def forecasts(studied: list[Panel]) -> Iterator[list[str]]:
    for panel in studied:
        track = panel.result.tracks[MODEL]
        tables = [against_next_bar(track), against_decisions(track)]
        next_bar, held = (checks(table, ALPHA) for table in tables)
        scores = ["", ""]
        if panel.market.bar == "daily":
            rival = garch(track.returns)
            own = [fz0(table.loc[rival.index[0] :], ALPHA) for table in tables]
            scores = [f"{score - fz0(rival, ALPHA):+.3f}" for score in own]
        yield [
            panel.name,
            f"{next_bar['bars']:,} {panel.market.bar}",
            f"{next_bar['breach_rate']:.1%}",
            f"{next_bar['ratio']:.2f}",
            f"{next_bar['christoffersen_p']:.2f}",
            scores[0],
            f"{held['breach_rate']:.1%}",
            f"{held['ratio']:.2f}",
            f"{held['christoffersen_p']:.2f}",
            scores[1],
        ]


def bands(daily: list[Panel]) -> Iterator[list[str]]:
    """A target of half the median forecast, which binds at nearly every decision."""
    rows = []
    for panel in daily:
        target = panel.result.tracks[MODEL].forecasts["cvar"].median() / 2
        row = []
        for band in (None, 0.1):
            options = panel.settings | {"risk_target": target, "risk_band": band}
            result = backtest.run(panel.market, MODEL, baselines=False, **options)
            losses = -result.returns[MODEL]
            quarters = [part.to_numpy() for _, part in losses.groupby(losses.index.to_period("Q"))]
            worst = max(cvar(part, ALPHA) for part in quarters if len(part) > 40)
            figures = result.metrics.loc[MODEL]
            row += [figures["cvar"] / target, worst / target, figures["turnover"]]
        rows.append([*row, row[4] / row[1]])
        yield [panel.name, *(f"{value:.2f}" for value in rows[-1])]
    yield ["**median**", *(f"{value:.2f}" for value in np.median(rows, axis=0))]


def spans(daily: list[Panel], years: int) -> Iterator[pd.DataFrame]:
    """The model's and SAA's returns over every run of whole calendar years."""
    for panel in daily:
        both = panel.result.returns[[MODEL, "saa"]]
        for first in range(both.index[0].year + 1, both.index[-1].year - years + 1):
            yield both.loc[str(first) : str(first + years - 1)]


def findings(both: pd.DataFrame) -> np.ndarray:
    """For the whole span and then by month: the sign of any difference that is found."""
    whole = risk_difference(both.to_numpy(), ETA, ALPHA)
    typical = period_test(relative_differences(both, "month", ETA, ALPHA))
    signs = np.sign([whole.estimate, typical.difference])
    return signs * (np.array([whole.p_value, typical.p_value]) <= LEVEL)


def swapped(both: pd.DataFrame, months: int, random: np.random.Generator) -> pd.DataFrame:
    blocks = (12 * both.index.year + both.index.month - 1) // months
    blocks = (blocks - blocks[0]).to_numpy()
    swap = (random.random(blocks[-1] + 1) < 0.5)[blocks, None]
    return pd.DataFrame(np.where(swap, both.to_numpy()[:, ::-1], both), both.index)


def tests(daily: list[Panel]) -> Iterator[list[str]]:
    random = np.random.default_rng(0)
    columns = [
        np.mean([findings(both) < 0 for both in spans(daily, years)], axis=0) for years in (3, 5)
    ]
    for months in BLOCKS.values():
        trials = (swapped(both, months, random) for both in spans(daily, 5) for _ in range(SWAPS))
        columns.append(np.mean([findings(trial) != 0 for trial in trials], axis=0))
    count = str(len(list(spans(daily, 5))))
    for name, shares in zip(("whole span", "by month"), np.transpose(columns), strict=True):
        yield [name, count, *(f"{share:.1%}" for share in shares)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    studied = []
    for name, market, settings in panels(parser.parse_args().data):
        result = backtest.run(market, [MODEL, "saa"], baselines=False, **settings)
        studied.append(Panel(name, market, settings, result))
    daily = [panel for panel in studied if panel.market.bar == "daily"]

    figures = ["breaches", "ratio", "Christoffersen p", "FZ0 less GARCH's"]
    header = ["panel", "bars", f"next bar: {figures[0]}", *figures[1:]]
    print_table([*header, f"holding period: {figures[0]}", *figures[1:]], forecasts(studied))
    swaps = [f"false, swapped by {name}" for name in BLOCKS]
    print_table(["test", "5-year spans", "finds it in 3 years", "in 5", *swaps], tests(daily))
    figures = ["worst quarter", "turnover"]
    header = ["panel", "target alone: CVaR", *figures, "with the band: CVaR", *figures]
    print_table([*header, "worst quarter, band over none"], bands(daily))


if __name__ == "__main__":
    main()
