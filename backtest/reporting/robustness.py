"""The report's view into the models: radii, certificates, supports and solvers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import pandas as pd

from backtest.reporting import words
from backtest.result import Result, objective_of
from backtest.statistics.hindsight import certificates, lookalikes
from reports import charts
from reports.document import Block, Cell, Row, Table, Text
from strategies.risk import mean_cvar

HEADER = (
    *("", "Median radius", "Support bound", "Mean certificate", "Realised mean-CVaR"),
    *("Certificate held", "Decisions", "Fallbacks", "Failures"),
)
NOTE = (
    "A certificate is the mean-CVaR that a model expects at worst; SAA's is that of its window. "
    "It held if the mean-CVaR until the next trade, after costs, was no higher. So short a period "
    "seldom holds a tail loss, which flatters the share: set the mean certificate beside the "
    "realised figure too. After a fallback another solver reached the optimum, or the radius rule "
    "settled for less than it sought; after a failure the holdings were kept."
)


def robustness(result: Result, palette: Mapping[str, str]) -> Iterator[Block]:
    outcomes = {label: certificates(result, label) for label in result.tracks}
    rows: list[Row] = [
        [Cell(label, swatch=palette[label]), *_figures(result, label, outcome)]
        for label, outcome in outcomes.items()
    ]
    yield Table(HEADER, rows, note=NOTE)
    # A run warns of its own lookalikes. Those across the runs of a comparison are told here.
    reasons = lookalikes(result.tracks.values())
    yield from (Text(reason) for reason in reasons if reason not in result.warnings)
    radii = {label: track.diagnostics["epsilon"] for label, track in result.tracks.items()}
    if radii := {label: radius for label, radius in radii.items() if radius.max() > 0}:
        zeros = any((radius == 0).any() for radius in radii.values())
        note = "A gap is a radius of zero." * zeros
        yield charts.lines("Radius, on a log scale", radii, palette, log=True, note=note, wide=True)
    for label, outcome in outcomes.items():
        if len(outcome):
            title = f"Certificate and realised mean-CVaR of {label}"
            yield charts.line_and_dots(
                title, outcome["certificate"], outcome["realised"], palette[label]
            )


def _figures(result: Result, label: str, outcome: pd.DataFrame) -> list[str]:
    track = result.tracks[label]
    diagnostics, realised = track.diagnostics, None
    if len(outcome):
        realised = float(mean_cvar(-track.returns.to_numpy(), *objective_of(result, label)))
    return [
        words.figure(diagnostics["epsilon"].dropna().median(), ".3g"),
        words.figure(diagnostics["support_binds"].mean(), ".1%"),
        words.figure(outcome["certificate"].mean(), ".3%"),
        words.figure(realised, ".3%"),
        words.figure((outcome["realised"] <= outcome["certificate"]).mean(), ".1%"),
        f"{len(diagnostics):,}",
        *(f"{(diagnostics['status'] == status).sum():,}" for status in ("fallback", "failed")),
    ]
