"""How a user writes a named thing with its parameters, such as a strategy or a radius rule."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from strategies.errors import InputError

OUTER_COMMA = r",(?![^()]*\))"  # one that is not inside brackets
_BRACKETED = re.compile(r"([^:()]+)\((.*)\)\s*", re.DOTALL)


def spec_keys(spec: Any, what: str) -> dict[str, Any]:
    """Return the ``name`` and the parameters in a text, or in a table that has a name.

    >>> spec_keys("wdro:rule=bootstrap(beta=0.2, seed=1),norm=2", "strategy")
    {'name': 'wdro', 'rule': 'bootstrap(beta=0.2, seed=1)', 'norm': '2'}
    >>> spec_keys("bootstrap(beta=0.2, seed=1)", "radius rule")
    {'name': 'bootstrap', 'beta': '0.2', 'seed': '1'}
    """
    if isinstance(spec, Mapping) and "name" in spec:
        return {key.replace("-", "_"): value for key, value in spec.items()}
    if isinstance(spec, Mapping):
        raise InputError(f'The table for a {what} has no name. Add one, as in name = "...".')
    bracketed = _BRACKETED.fullmatch(str(spec)) if "=" in str(spec) else None
    name, rest = bracketed.groups() if bracketed else str(spec).partition(":")[::2]
    keys = {"name": name.strip()}
    for pair in re.split(OUTER_COMMA + r"\s*(?=[\w-]+\s*=)", rest) if rest.strip() else ():
        key, equals, value = (part.strip() for part in pair.partition("="))
        key = key.replace("-", "_")
        if not equals or key in keys:
            raise InputError(
                f"Cannot read {pair!r} in the {what} {spec!r}. Write NAME:key=value,key=value, "
                "with each key once."
            )
        keys[key] = value
    return keys
