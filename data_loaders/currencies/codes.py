"""The names of currencies and of their pairs, and what a ticker's suffix says of them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping

from data_loaders.errors import DataError, listing
from data_loaders.markets.units import MAIN_UNITS, PER_MAIN_UNIT

_CODE = re.compile("[A-Za-z]{3}")
_PAIR = re.compile(r"([A-Z]{3}) ?[/_.:-]? ?([A-Z]{3})(?:=X|=| Curncy)?", re.IGNORECASE)
_AMERICAN = re.compile("[A-Z]{1,5}(-[A-Z])?")
# Yahoo's suffixes, by the currency in which most shares on that exchange are quoted.
_SUFFIXES = {
    "EUR": "AS AT BE BR DE DU F HA HE HM IR LS MC MI MU PA RG SG TL VI VS",
    "CAD": "CN NE TO V",
    "CNY": "SH SS SZ",
    "INR": "BO NS",
    "KRW": "KQ KS",
    "TWD": "TW TWO",
    "AUD": "AX",
    "BRL": "SA",
    "CHF": "SW",
    "DKK": "CO",
    "GBP": "L",
    "HKD": "HK",
    "IDR": "JK",
    "ILS": "TA",
    "JPY": "T",
    "MXN": "MX",
    "MYR": "KL",
    "NOK": "OL",
    "NZD": "NZ",
    "PLN": "WA",
    "SAR": "SR",
    "SEK": "ST",
    "SGD": "SI",
    "THB": "BK",
    "TRY": "IS",
    "USD": "US",
    "ZAR": "JO",
}
_BY_SUFFIX = {suffix: code for code, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}


def code_in(text: str) -> str | None:
    """Return the code that a text spells, if any. Case matters only in ``GBp``, which is pence.

    >>> [code_in(text) for text in ("usd", "gbp", "GBp", "gbx", "ZAC", "dollar")]
    ['USD', 'GBP', 'GBp', 'GBX', 'ZAc', None]
    """
    text = unicodedata.normalize("NFKC", text).strip()
    if not _CODE.fullmatch(text):
        return None
    if text.upper() == "ZAC":
        return "ZAc"
    return text if text == "GBp" else text.upper()


def as_code(given: object, what: str) -> str:
    """Return the code of a currency that the user gave as ``what``."""
    code = code_in(given) if isinstance(given, str) else None
    if code is None:
        raise DataError(
            f"{what} is {given!r}. Give a code of three letters, such as USD, or GBp for pence."
        )
    return code


def pair_in(heading: str) -> tuple[str, str] | None:
    """Return the currency that a heading such as ``EUR/USD`` prices, and the one it counts in."""
    match = _PAIR.fullmatch(heading.strip())
    return None if match is None else (as_code(match[1], heading), as_code(match[2], heading))


def main_unit(code: str) -> str:
    """Return the currency of which a code may be a minor unit."""
    return MAIN_UNITS.get(code, code)


def per_main_unit(code: str) -> int:
    """Return how many of a unit make one of its currency."""
    return PER_MAIN_UNIT.get(code, 1)


def suggested_by_suffix(names: Iterable[str]) -> dict[str, str]:
    """Return the likely currency of each ticker. Beside suffixes, a plain ticker is American."""
    names = list(names)
    suffixes = {name: name.rpartition(".")[2].upper() for name in names if "." in name}
    likely = {name: _BY_SUFFIX[each] for name, each in suffixes.items() if each in _BY_SUFFIX}
    if not likely:
        return {}
    return likely | dict.fromkeys(filter(_AMERICAN.fullmatch, names), "USD")


def grouped(currencies: Mapping[str, str]) -> str:
    """List assets by their currency, as in ``EUR: ALV.DE, BAS.DE; GBp: BA.L``."""
    owners = defaultdict(list)
    for asset, code in currencies.items():
        owners[code].append(asset)
    return "; ".join(f"{code}: {listing(names, 3)}" for code, names in sorted(owners.items()))
