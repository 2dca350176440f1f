"""A market as text for the terminal."""

import textwrap

import pandas as pd
from wcwidth import wcswidth

from data_loaders.errors import listing

_MOST_ROWS = 30


def describe(
    prices: pd.DataFrame, source: str, bars: str, notes: tuple[str, ...], warnings: tuple[str, ...]
) -> str:
    """A summary, a table of assets, the notes and the warnings."""
    dates = prices.index
    assets = _coverage(prices)
    late, early = assets["first"] > dates[0], assets["last"] < dates[-1]
    lines = [
        f"Source  {source}",
        f"Assets  {len(assets):,}: {listing(assets.index, 8)}",
        f"Span    {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, {len(dates):,} rows",
        f"Bars    {bars}",
        f"Gaps    {late.sum():,} start late, {early.sum():,} end early, "
        f"{(assets['missing'] > 0).sum():,} miss quotes in between",
        "",
    ]
    shown = assets
    if len(assets) > _MOST_ROWS:
        shown = assets.sort_values(["missing", "quotes"], ascending=[False, True]).head(_MOST_ROWS)
        lines.append(f"The {_MOST_ROWS} assets with most gaps (--assets shows others):")
    lines += _aligned(shown)
    for title, items in (("Notes", notes), ("Warnings", warnings)):
        if items:
            lines += ["", title, *(_bullet(item) for item in items)]
    return "\n".join(lines)


def _coverage(prices: pd.DataFrame) -> pd.DataFrame:
    quoted = prices.notna().to_numpy()
    first, last = quoted.argmax(axis=0), len(quoted) - 1 - quoted[::-1].argmax(axis=0)
    quotes = quoted.sum(axis=0)
    columns = {
        "first": prices.index[first],
        "last": prices.index[last],
        "quotes": quotes,
        "missing": last - first + 1 - quotes,
    }
    return pd.DataFrame(columns, index=prices.columns)


def _aligned(assets: pd.DataFrame) -> list[str]:
    rows = [("asset", "first", "last", "quotes", "missing")]
    rows += [
        (name, f"{first:%Y-%m-%d}", f"{last:%Y-%m-%d}", f"{quotes:,}", f"{missing:,}")
        for name, first, last, quotes, missing in assets.itertuples()
    ]
    width = max(wcswidth(row[0]) for row in rows)
    return [
        f"{name}{' ' * (width - wcswidth(name))}  {first:10}  {last:10}  {quotes:>7}  {missing:>7}"
        for name, first, last, quotes, missing in rows
    ]


def _bullet(text: str) -> str:
    return textwrap.fill(
        text,
        100,
        initial_indent="- ",
        subsequent_indent="  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
