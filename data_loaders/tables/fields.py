"""Which of an asset's fields to read, and which others correct it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Literal

from data_loaders.cells import vocabulary
from data_loaders.cells.vocabulary import key
from data_loaders.errors import DataError, WrongContentError, listing, suggestion
from data_loaders.notices import Notice, Trouble
from data_loaders.options import Units

Content = Literal["prices", "returns", "rates"]
# What stands beside a raw close and accounts for dividends and splits.
# A "raw" close stands beside an adjusted one, and corrects nothing. Nor does the "volume".
Role = Literal[
    "total",
    "delisting",
    "factor",
    "divisor",
    "previous",
    "change",
    "dividend",
    "gain",
    "split",
    "yfinance split",
    "raw",
    "volume",
]


@dataclass(frozen=True)
class Choice:
    """The header of the field to read, those that correct it, and its units if they are known."""

    header: str
    note: str = ""
    beside: dict[Role, str] = field(default_factory=dict)
    units: Units | None = None

    @property
    def is_price(self) -> bool:
        """Whether the header says that the field holds prices."""
        name = key(self.header)
        return name != "value" and name in (*vocabulary.ADJUSTED, *vocabulary.CLOSE)


def choose(
    headers: Iterable[str],
    is_filled: Callable[[str], bool],
    content: Content,
    stated: str | None,
    source: str,
) -> Choice:
    """Take the field that was stated, or else the one that best reflects what a holder earns."""
    headers = list(headers)
    if headers == [""]:
        if stated:
            raise DataError(f"{source} has no column {stated!r}. Leave out --column.")
        return Choice("")
    by_key = {key(header): header for header in headers[::-1]}

    def best(words: Iterable[str]) -> str | None:
        present = (by_key[word] for word in words if word in by_key)
        return next(filter(is_filled, present), None)

    crsp = not by_key.keys().isdisjoint((*vocabulary.CRSP_PRICE, *vocabulary.PERMANENT_ID))
    if stated:
        header = stated if stated in headers else by_key.get(key(stated))
        if header is None:
            raise DataError(f"{source} has no column {stated!r}. {suggestion(stated, headers)}")
        is_adjusted = content == "prices" and key(header) in vocabulary.ADJUSTED
        beside = _raw_close(best) if is_adjusted else {}
        return Choice(header, f"Column {header}, as stated.", beside, _units(header, crsp))

    adjusted, close = best(vocabulary.ADJUSTED), best(vocabulary.CLOSE)
    change = best((*vocabulary.RETURN, *vocabulary.LOG_RETURN))
    if content != "prices" and change:
        beside = _present({"delisting": best(vocabulary.DELISTING_RETURN)})
        return Choice(change, f"Column {change}.", beside, _units(change, crsp))
    if content == "returns" and (price := adjusted or close) and key(price) != "value":
        raise DataError(
            f"{source} holds prices, in {price}, and no returns. Give it with --prices."
        )
    if adjusted:
        beside = _raw_close(best) if content == "prices" else {}
        return Choice(adjusted, f"Column {adjusted}, the adjusted close.", beside)
    if close and content == "prices" and (beside := _corrections(best, crsp)):
        return Choice(close, f"Column {close}, checked against {listing(beside.values())}.", beside)
    if close and content == "prices":
        doubt = "The input does not say whether it is adjusted for dividends and splits."
        return Choice(close, f"Column {close}. {doubt}")
    if change:
        raise WrongContentError(
            f"{source} holds returns, in {change}, and no prices. Give it with --returns."
        )
    # An asset whose usual field is empty is left out later, with a warning.
    usual = [header for header in headers if key(header) in vocabulary.VALUES]
    if close or usual or len(headers) == 1:
        header = close or (usual or headers)[0]
        return Choice(header, f"Column {header}.")
    raise DataError(
        f"{source} has the fields {listing(headers, 12)}, and none is known to hold the "
        f"{content}. Choose one with --column."
    )


def doubts_of_shares(header: str) -> list[Notice]:
    """Warn if a volume that is read as shares has a heading that speaks of money."""
    return [read_as_shares(header)] if vocabulary.MAY_BE_MONEY.search(header) else []


def read_as_shares(header: str) -> Notice:
    """Return the warning for a volume whose heading does not show that it counts shares."""
    message = (
        f"The column {header} is read as shares, and multiplied by the price. If it counts money, "
        "give --volume-units money."
    )
    return Notice(Trouble.UNITS, message)


def _corrections(best: Callable[[Iterable[str]], str | None], crsp: bool) -> dict[Role, str]:
    """The most exact account of dividends and splits that stands beside a close."""
    if crsp and (total := best(vocabulary.CRSP_RETURN)):
        return _present({"total": total, "delisting": best(vocabulary.DELISTING_RETURN)})
    if factors := _present(
        {"factor": best(vocabulary.FACTOR), "divisor": best(vocabulary.DIVISOR)}
    ):
        return factors
    steps = _present({"previous": best(vocabulary.PREVIOUS_CLOSE)})
    steps = steps or _present({"change": best(vocabulary.RETURN)})
    paid = _present({"dividend": best(vocabulary.DIVIDEND), "gain": best(vocabulary.CAPITAL_GAIN)})
    return steps | paid | _splits(best)


def _raw_close(best: Callable[[Iterable[str]], str | None]) -> dict[Role, str]:
    """Return the fields that give the real share prices beside an adjusted close."""
    close = best(vocabulary.CLOSE)
    if not close or key(close) == "value":  # which may be turnover
        return {}
    return _present({"raw": close}) | _splits(best)


def _splits(best: Callable[[Iterable[str]], str | None]) -> dict[Role, str]:
    """Return the field of splits, if there is one, under its role.

    yfinance has its own heading and role, since its closes are usually adjusted already.
    """
    return _present({"yfinance split": best(vocabulary.YFINANCE_SPLIT)}) or _present(
        {"split": best(vocabulary.SPLIT)}
    )


def _present(headers: dict[Role, str | None]) -> dict[Role, str]:
    return {role: header for role, header in headers.items() if header}


def _units(header: str, crsp: bool) -> Units | None:
    has_sign = "%" in vocabulary.NO_UNIT.sub("", header)
    if key(header) in vocabulary.LOG_RETURN or vocabulary.SAYS_LOG.search(header):
        return "log_percent" if has_sign else "log"
    if key(header) in vocabulary.PERCENT_RETURN or has_sign:
        return "percent"
    return "fraction" if crsp and key(header) in (*vocabulary.CRSP_RETURN, "retx") else None
