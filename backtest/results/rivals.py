"""The rivals that a user names with ``against``, and the roles that they take."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from backtest.errors import SettingsError
from backtest.records import Track
from data_loaders.errors import listing
from reports.sections.verdicts import NAMED_RIVAL

Roles = dict[str, dict[str, str]]  # for each strategy, its baselines' labels by their role


def with_rivals(roles: Roles, listed: Sequence[str], rivals: Iterable[str]) -> Roles:
    """Return the roles, with each listed strategy set against each rival.

    A pair that already has a test, in either direction, gets no second one.
    """
    extended = {label: dict(own) for label, own in roles.items()}
    for rival in rivals:
        for label in listed:
            if label != rival and not _are_paired(extended, label, rival):
                extended.setdefault(label, {})[NAMED_RIVAL + rival] = rival
    return extended


def with_roles(track: Track, roles: Mapping[str, str]) -> Track:
    """Return the track with these labels, by role, as its twin and its other baselines."""
    others = {role: label for role, label in roles.items() if role != "twin"}
    return replace(track, twin=roles.get("twin"), baselines=others)


def is_named_rival(role: str) -> bool:
    """Return whether the user asked for this role with ``against``."""
    return role.startswith(NAMED_RIVAL)


def unknown_rival(label: str, labels: Iterable[str], otherwise: str = "") -> SettingsError:
    """Return the error for a rival that is not there. ``otherwise`` offers a second remedy."""
    return SettingsError(
        f"--against names {label!r}, which is not among the strategies. Give one of the labels "
        f"{listing(labels, 30)}{otherwise}."
    )


def no_reference() -> SettingsError:
    """Return the error for an experiment whose data sets have no strategy in common."""
    return SettingsError(
        "No strategy is listed in every data set, so the league has no reference. Name one with "
        "--against, such as --against saa, or let the runs add their baselines."
    )


def _are_paired(roles: Mapping[str, Mapping[str, str]], one: str, other: str) -> bool:
    return other in roles.get(one, {}).values() or one in roles.get(other, {}).values()
