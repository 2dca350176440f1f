"""Which names of a benchmark or a rate may be sent to Yahoo, and saying so when one is."""

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from data_loaders import bundled
from data_loaders.errors import DataError, suggestion
from data_loaders.files import read_panel
from data_loaders.markets.market import Market
from data_loaders.notices import Notice, Trouble
from data_loaders.options import ReadOptions
from data_loaders.parsing.sources import SUFFIX, Paths, as_paths
from data_loaders.references.rates import KNOWN_YIELD
from data_loaders.yahoo.tickers import PREFIX, SOURCE, TICKER, stated_ticker

# An index, a listing abroad, a currency, a future, a coin, a fund's code or an ISIN.
_MARKED = re.compile(
    r"\^.+|.+\.[A-Z]{1,3}|.+=[XF]|[A-Z0-9]+-[A-Z]{3,4}|0P[A-Z0-9]{8}|[A-Z]{2}[A-Z0-9]{9}\d",
    re.IGNORECASE,
)
_AMERICAN = re.compile(r"[A-Z]{1,6}(-[A-Z]{1,3})?|[a-z]{1,5}(-[a-z]{1,3})?")
_EXCHANGES = """
    AE AS AT AX BA BD BE BK BO BR CA CBT CL CME CMX CN CO CR DE DU F HA HE HK HM IC IL IR IS JK JO
    KL KQ KS KW L LS MC ME MI MU MX NE NS NYB NYM NZ OL PA PR PS QA RG RO SA SG SI SN SR SS ST SW SZ
    T TA TL TO TW TWO V VI VN VS WA
"""
_YAHOO_SUFFIXES = frozenset(f".{code}" for code in _EXCHANGES.split())
# Words that people write for no series, or for a column. Some are also the tickers of single
# stocks or small funds, which are far less likely to be meant for a reference.
_FOR_NOTHING = re.compile(r"none|null|false|nan|na|nil|no|off|zero", re.IGNORECASE)
_FOR_A_COLUMN = re.compile(r"rf|(?i:rates?|cash|index|yield|bench|price|close|true|yes|auto)")
_SHORT = 3  # letters: two tickers as short as this often differ in only one
_LEAST_LIKENESS = 0.75  # one wrong letter in four


def ticker_of(spec: str, flag: str, market: Market, paths: Paths, options: ReadOptions) -> str:
    """The ticker that a name stands for, if it is no column or file.

    Raises:
        DataError: The name cannot be a ticker, or was more likely meant for a column or a file.
    """
    if not market.dated:
        raise DataError(_problem(spec, flag, market.prices.columns))
    stated = stated_ticker(spec)
    if stated is not None:
        return stated.upper()
    _refuse_folder(spec, flag, paths)
    is_among_tickers = market.source.startswith(SOURCE)
    columns = [] if is_among_tickers else _columns(market, paths, options)
    refuse_near_match(spec, flag, [*columns, *_files(paths)])
    is_shaped = TICKER.fullmatch(spec) and (_MARKED.fullmatch(spec) or _AMERICAN.fullmatch(spec))
    if KNOWN_YIELD.fullmatch(spec) and not spec.startswith("^"):
        raise DataError(
            f"{flag} {spec} is not a column of the data or a file. It names one of FRED's rates, "
            f"which Yahoo does not have. Give FRED's file, or ^IRX. {_how_to_insist(spec, flag)}"
        )
    if _FOR_NOTHING.fullmatch(spec):
        raise DataError(
            f"{flag} {spec} is not a column of the data or a file. To have none, leave out {flag}. "
            f"{_how_to_insist(spec, flag)}"
        )
    is_word = _FOR_A_COLUMN.fullmatch(spec) or (flag == "--risk-free" and spec == "RF")
    if is_word or not is_shaped:
        problem = _problem(spec, flag, columns or market.prices.columns)
        raise DataError(f"{problem} {_how_to_insist(spec, flag)}".strip())
    return spec.upper()


def refuse_near_match(spec: str, flag: str, names: Iterable[str]) -> None:
    """Refuse a name that is not among these columns or files, but is nearly one of them."""
    names = list(names)
    if spec in names or stated_ticker(spec) is not None:
        return
    for name in sorted(names, key=lambda name: _bare(name) != _bare(spec)):
        if _is_near(spec, name):
            raise DataError(
                f"{flag} {spec} is not a column of the data or a file. Did you mean {name}? "
                f"{_how_to_insist(spec, flag)}".strip()
            )


def failure(spec: str, flag: str, market: Market, error: DataError) -> DataError:
    """The error for a ticker that could not be downloaded or used."""
    if stated_ticker(spec) is not None:
        return DataError(f"{flag} {spec}: {error}")
    return DataError(f"{_problem(spec, flag, market.prices.columns)} As a ticker: {error}")


def downloaded(ticker: str) -> Notice:
    """The warning that goes with every series that Yahoo supplied."""
    return Notice(Trouble.YAHOO, f"{ticker} comes from {SOURCE}.", [ticker])


def _problem(spec: str, flag: str, columns: Iterable[str]) -> str:
    hint = suggestion(spec, columns, "Give a column, a file or a Yahoo ticker.")
    return f"{flag} {spec} is not a column of the data or a file. {hint}"


def _how_to_insist(spec: str, flag: str) -> str:
    return f"If it is a ticker, give {flag} {PREFIX}{spec}" if TICKER.fullmatch(spec) else ""


def _is_near(spec: str, name: str) -> bool:
    """Whether the name, or its first word, differs only as a slip of the fingers would make it."""
    wanted = _bare(spec)
    stem = SUFFIX.sub("", Path(name).name) if SUFFIX.search(name) else name
    whole = _bare(stem)
    first_word = _bare(re.split(r"[\s._(-]", stem.strip("^. "))[0])
    if wanted and wanted in (whole, first_word):
        return True
    are_indices = spec.startswith("^") and stem.startswith("^")
    if _MARKED.fullmatch(spec) and not are_indices:
        return _is_near_marked(spec, stem)
    if len(wanted) <= _SHORT:
        return _is_slip(wanted, whole)
    return difflib.SequenceMatcher(None, wanted, whole).ratio() >= _LEAST_LIKENESS


def _is_near_marked(spec: str, name: str) -> bool:
    """Whether a ticker with a suffix or a caret is likely to be a slip for this name.

    The test is strict, since the tickers of one exchange are much alike, and one code may be listed
    on two.
    """
    code, suffix = _code_and_suffix(spec)
    other, other_suffix = _code_and_suffix(name)
    if spec.startswith("^"):
        return len(code) > _SHORT and other in _swaps(code)
    if suffix != other_suffix:
        is_unknown = suffix.startswith(".") and suffix not in _YAHOO_SUFFIXES
        return code == other and is_unknown
    if code.isdecimal():
        return code.lstrip("0") == other.lstrip("0")
    return code == other or _is_slip(code, other)


def _code_and_suffix(name: str) -> tuple[str, str]:
    """Split a ticker into its code and its suffix. Shanghai's .SH becomes Yahoo's .SS."""
    code = re.sub(r"[.=-][A-Za-z]{1,4}$", "", name)
    return _bare(code), name[len(code) :].upper().replace(".SH", ".SS")


def _is_slip(wanted: str, whole: str) -> bool:
    return whole in _swaps(wanted) or (len(whole) > _SHORT and _is_one_short(wanted, whole))


def _swaps(word: str) -> list[str]:
    return [word[:at] + word[at : at + 2][::-1] + word[at + 2 :] for at in range(len(word))]


def _is_one_short(wanted: str, whole: str) -> bool:
    return any(wanted == whole[:at] + whole[at + 1 :] for at in range(len(whole)))


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def _columns(market: Market, paths: Paths, options: ReadOptions) -> list[str]:
    """The market's columns, and those of its source that it left out."""
    columns = list(market.prices.columns)
    with suppress(DataError):
        if market.source == bundled.SOURCE:
            columns += list(bundled.example().prices.columns)
        elif paths:
            columns += list(read_panel(paths, options, "rates", None).values.columns)
    return columns


def _files(paths: Paths) -> Iterator[str]:
    """The data files in the working folder, and beside the market's own."""
    return (str(file) for file in _neighbours(paths) if SUFFIX.search(file.name))


def _refuse_folder(spec: str, flag: str, paths: Paths) -> None:
    for path in _neighbours(paths):
        if path.name.casefold() == spec.casefold() and path.is_dir():
            raise DataError(
                f"{flag} {spec} names the folder {path}. Give one of its files. "
                f"{_how_to_insist(spec, flag)}".strip()
            )


def _neighbours(paths: Paths) -> Iterator[Path]:
    beside = [Path(path).expanduser().parent for path in as_paths(paths)] if paths else []
    for folder in dict.fromkeys([Path(), *beside]):
        with suppress(OSError):
            yield from sorted(folder.iterdir())
