"""From the option that names a table of volumes to the market that carries them."""

from __future__ import annotations

from dataclasses import replace

from backtest.notices import Kind, Notice
from backtest.settings import Settings
from data_loaders import Market, ReadOptions
from data_loaders.dated.volumes import read_volumes, with_volumes, without_suspensions
from data_loaders.errors import listing

UNNEEDED = "without --impact or --max-participation"


def with_volumes_read(
    market: Market, settings: Settings, options: ReadOptions, *, needed: bool, narrowed: bool
) -> Market:
    """The market without the suspensions that the table shows, and with its volumes if needed.

    Args:
        narrowed: The user chose some of the assets, so the table may well name others.
    """
    table = read_volumes(settings.volumes, options, market)
    notices = list(table.warnings)
    strangers = table.values.columns.difference(market.prices.columns, sort=False)
    if len(strangers) and not narrowed:
        message = f"--volumes names {listing(strangers)}, which the prices lack."
        notices.append(Notice(Kind.TABLE, message))
    quoted = without_suspensions(market, table)
    if needed:
        quoted = with_volumes(quoted, table, settings.volume_units)
    else:
        effect = "has no effect" if quoted is market else "only marks suspensions"
        notices.append(Notice(Kind.NO_EFFECT, f"--volumes {effect} {UNNEEDED}."))
    return replace(quoted, warnings=(*quoted.warnings, *notices))
