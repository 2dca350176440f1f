"""A market in the account's currency, so that nothing after it needs to know of any other."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from data_loaders.accounts.sheets import Remarks
from data_loaders.calendars import PER_YEAR, Closing, bars_per_year, possible_closings
from data_loaders.currencies.assets import Currencies, read_currencies
from data_loaders.currencies.codes import (
    as_code,
    code_in,
    grouped,
    main_unit,
    per_main_unit,
    suggested_by_suffix,
)
from data_loaders.currencies.rates import MOST_DAYS_OLD, Fx, Leg, Rates, YahooRates, read_rates
from data_loaders.errors import DataError, listing, suggestion
from data_loaders.markets.market import Market
from data_loaders.notices import Notice, Trouble, kind_of, naming
from data_loaders.options import DEFAULTS
from data_loaders.references.lookup import check_market
from data_loaders.yahoo.tickers import SOURCE as YAHOO


def to_currency(
    market: Market,
    currency: str,
    *,
    currencies: Currencies | None = None,
    fx: Fx | None = None,
    fx_base: str | None = None,
) -> Market:
    """Convert a market's prices and volumes, each at the rate that was known at its close.

    Args:
        market: The market to convert.
        currency: The account's currency, such as ``USD``.
        currencies: Each asset's currency, as a dict or a file. An asset that is left out is in the
            currency that its source names, or else in the account's.
        fx: Exchange rates by date, as pairs such as ``EURUSD``. Without them, a downloaded market
            takes Yahoo's.
        fx_base: The currency for one unit of which any bare codes in ``fx`` are quoted.

    Returns:
        The market in the account's currency. One that is in it already is not converted again.

    >>> import data_loaders
    >>> days = pd.date_range("2024-01-01", periods=2)
    >>> market = data_loaders.from_prices(pd.DataFrame({"BA.L": [1000.0, 1200.0]}, days))
    >>> fx = pd.Series([1.25, 1.5], days, name="GBPUSD")
    >>> to_currency(market, "USD", currencies={"BA.L": "GBp"}, fx=fx).prices["BA.L"].tolist()
    [12.5, 18.0]
    """
    check_market(market)
    remarks = Remarks()
    stated = {} if currencies is None else read_currencies(currencies, DEFAULTS, remarks)
    rates: Rates | None = YahooRates() if market.source.startswith(YAHOO) else None
    if fx is not None:
        rates = read_rates(fx, fx_base, DEFAULTS)
    converter = Converter(as_code(currency, "--currency"), stated, rates)
    converted = converter.convert(market)
    unused = list(converter.unused(market, converted.quoted_in.values(), has_fx=fx is not None))
    unused += converter.strangers(market)
    if fx_base is not None and fx is None:
        unused.append("--fx-base has no effect: there is no --fx.")
    warnings = (*remarks.warnings, *(Notice(Trouble.LEFT_OUT, each) for each in unused))
    return replace(converted, warnings=(*converted.warnings, *warnings)) if warnings else converted


@dataclass(frozen=True, eq=False)
class Converter:
    """Converts prices and amounts to an account's currency.

    Attributes:
        stated: The currency of each asset for which the user named one.
        start: The first date that must have a rate. So must all from there to ``end``.
        is_strict: Whether a stale rate is refused. If not, its price is left out with a warning.
    """

    currency: str
    stated: Mapping[str, str] = field(default_factory=dict)
    rates: Rates | None = None
    start: dt.date | None = None
    end: dt.date | None = None
    is_strict: bool = True

    def convert(
        self,
        market: Market,
        bar: Literal["weekly", "monthly"] | None = None,
        served: pd.DatetimeIndex | None = None,
    ) -> Market:
        """Return the market in the account's currency. A bar with no price keeps none.

        Args:
            bar: The bars that the market is about to be resampled to. If the rates are too
                sparse for its own, that is done first.
            served: For each row, the close of the longer bar that it will serve. If the rates are
                too sparse, the row takes the rate of that close, and nothing is resampled.
        """
        if market.currency is not None:
            if market.currency != self.currency:
                raise DataError(
                    f"The prices were converted to {market.currency} already, and --currency is "
                    f"{self.currency}. Give the market as it was before that."
                )
            return market
        quoted_in = {asset: self._currency_of(asset, market) for asset in market.prices}
        codes = pd.Series(quoted_in)
        owners = {code: list(codes.index[codes == code]) for code in codes.unique()}
        legs = {code: self._legs(code, listing(names)) for code, names in owners.items()}
        used = [leg for own in legs.values() for leg in own]
        closes = market.closing_times
        if longer := _longer_bar(used, market, bar):
            market = market.resample(longer) if served is None else market
            closes = market.closing_times if served is None else served

        warnings = [each for each in market.warnings if kind_of(each) is not Trouble.CURRENCY]
        warnings += self._doubts(market)
        warnings += _unheeded_marks(market, owners)
        warnings += _halts_in_longer_bars(market, [a for a in codes.index if legs[codes[a]]])
        warnings += _rates_after_dates(used, market)
        warnings += _weeks_on_sundays(used, market)
        warnings += dict.fromkeys(warning for leg in used for warning in leg.warnings)
        by_code = {}
        for code, names in owners.items():
            rates = self._rates(code, legs[code], closes)
            by_code[code] = self._usable(rates, legs[code], market.prices[names], closes, warnings)
        factors = pd.DataFrame(by_code, market.prices.index)[codes].set_axis(codes.index, axis=1)
        converted = _multiplied(market, factors)
        return replace(
            converted,
            notes=(*market.notes, *self._notes(quoted_in, used)),
            warnings=tuple(warnings),
            currency=self.currency,
            currencies=dict.fromkeys(quoted_in, main_unit(self.currency)),
            quoted_in=quoted_in,
        )

    def rate(self, code: str, day: pd.Timestamp, owner: str) -> float:
        """Return what one unit of a currency was worth on a day. Errors name its ``owner``."""
        legs = self._legs(code, owner)
        days = pd.DatetimeIndex([day])
        [rate] = self._rates(code, legs, days)
        if np.isnan(rate):
            raise DataError(f"{_lack(legs, days[0], owner)} Give newer rates, or an earlier --end.")
        return float(rate)

    def strangers(self, market: Market, also_known: Iterable[str] = ()) -> Iterator[str]:
        """Name the stated assets that a market lacks."""
        known = {*market.prices, *also_known}
        if names := [name for name in self.stated if name not in known]:
            hint = suggestion(names[0], market.prices.columns, "Check the spelling.")
            yield f"--currencies names {listing(names)}, of which no prices were read. {hint}"

    def unused(self, market: Market, codes: Iterable[str], *, has_fx: bool) -> Iterator[str]:
        """Say if nothing is left to convert in a market, whose prices in use are in ``codes``."""
        account = main_unit(self.currency)
        if market.currency is not None and (has_fx or self.stated):
            yield f"The prices are in {market.currency} already, and are not converted again."
        elif has_fx and set(map(main_unit, codes)) == {account}:
            yield f"--fx has no effect on the prices, which are all in {account}."

    def _currency_of(self, asset: str, market: Market) -> str:
        code = self.stated.get(asset) or _named_by_source(asset, market)
        if code is None and market.source.startswith(YAHOO):
            raise DataError(
                f"Yahoo's data names no currency for {asset}. Download it again with --refresh, "
                f"or state it, as in --currencies {asset}={self.currency}"
            )
        return code or self.currency

    def _legs(self, code: str, owner: str) -> list[Leg]:
        if main_unit(code) == main_unit(self.currency):
            return []
        if self.rates is None:
            raise DataError(
                f"The account is in {self.currency}, and {owner} in {code}. Give the exchange "
                "rates with --fx."
            )
        return self.rates.legs(main_unit(code), main_unit(self.currency))

    def _rates(self, code: str, legs: list[Leg], days: pd.DatetimeIndex) -> np.ndarray:
        rates = np.full(len(days), per_main_unit(self.currency) / per_main_unit(code))
        for leg in legs:
            rates *= leg.on(days)
        return rates

    def _usable(
        self,
        rates: np.ndarray,
        legs: list[Leg],
        prices: pd.DataFrame,
        closes: pd.DatetimeIndex,
        warnings: list[str],
    ) -> np.ndarray:
        """Return the rates from the day on which they begin for good, and refuse a later hole."""
        dates, names = prices.index, prices.columns
        priced = prices.notna()
        lacking = np.isnan(rates) & priced.any(axis="columns").to_numpy()
        if self.end:
            end = pd.Timestamp(self.end)
            lacking &= (closes <= end) | (dates == end)
        if not lacking.any():
            return rates
        begins = max(leg.quotes.index[0] for leg in legs)
        early = lacking & (closes < max(begins, pd.Timestamp(self.start or begins)))
        stale = closes[lacking & ~early]
        if len(stale):
            resumes = np.isfinite(rates[closes > stale[-1]]).any()
            later = f", or a --start after {stale[-1]:%Y-%m-%d}" if resumes else ""
            message = (
                f"{_lack(legs, stale[0], listing(names))} Give rates that cover it, or an --end "
                f"before {stale[0]:%Y-%m-%d}{later}."
            )
            if self.is_strict:
                raise DataError(message)
            warnings.append(Notice(Trouble.MISSING, message, names))
        if not early.any():
            return rates
        last = dates[early][-1]
        pairs = listing(leg.name for leg in legs)
        lost = priced.columns[~priced[dates > last].any()]
        if len(lost):
            raise DataError(
                f"The rates of {pairs} cover none of the prices of {listing(lost)}. Give earlier "
                "rates, or choose other assets with --assets."
            )
        template = (
            "The prices of {names} up to {last} are left out, since the rates of {pairs} do not "
            "reach back to them. To use those prices, give earlier rates with --fx."
        )
        cut = priced.columns[priced[dates <= last].any()]
        warnings.append(
            naming(Trouble.LEFT_OUT, template, cut, last=f"{last:%Y-%m-%d}", pairs=pairs)
        )
        return np.where(dates > last, rates, np.nan)

    def _doubts(self, market: Market) -> Iterator[Notice]:
        for asset in market.prices:
            own = _named_by_source(asset, market)
            code = self.stated.get(asset)
            if own and code and _unit(own) != _unit(code):
                message = f"{asset} is taken to be in {code}, though its source says {own}."
                yield Notice(Trouble.CURRENCY, message, [asset])
        named = {*self.stated, *market.quoted_in, *market.currencies}
        unknown = [asset for asset in market.prices if asset not in named]
        likely = suggested_by_suffix(market.prices.columns)
        account = main_unit(self.currency)
        doubtful = {name: likely[name] for name in unknown if likely.get(name, account) != account}
        if doubtful:
            message = (
                f"Some assets are taken to be in {self.currency}, though their tickers suggest "
                f"another currency ({grouped(doubtful)}). State theirs with --currencies."
            )
            yield Notice(Trouble.CURRENCY, message, doubtful)
        if others := [name for name in unknown if name not in doubtful]:
            template = (
                "No currency is stated for {names}, so the prices are taken to be in {code}, the "
                "account's --currency. State their own with --currencies."
            )
            yield naming(Trouble.CURRENCY, template, others, code=self.currency)

    def _notes(self, quoted_in: dict[str, str], used: list[Leg]) -> Iterator[str]:
        foreign = {asset: code for asset, code in quoted_in.items() if code != self.currency}
        if foreign:
            yield f"Converted to {self.currency}, with no hedging ({grouped(foreign)})."
        if used:
            yield (
                f"The rates are {listing(dict.fromkeys(leg.name for leg in used), 12)}. On a bar "
                "with no price, an asset keeps its last converted one."
            )


def _unheeded_marks(market: Market, codes: Iterable[str]) -> Iterator[Notice]:
    """Warn of a currency that the source of the prices names, and that no asset is taken in."""
    units = set(map(_unit, codes))
    named = filter(None, map(code_in, sorted(market._currency_marks)))
    if others := [code for code in named if _unit(code) not in units]:
        message = (
            f"{market.source} speaks of {listing(others)}, and no asset is taken to be in that. "
            "Only --currencies says what is converted, so check it against the file."
        )
        yield Notice(Trouble.CURRENCY, message)


def _halts_in_longer_bars(market: Market, foreign: list[str]) -> Iterator[Notice]:
    """Warn of the quotes that were carried to the end of a bar before they were converted."""
    if market.stale is None:
        return
    if halted := [asset for asset in foreign if market.stale[asset].any()]:
        template = (
            "Some old prices of {names} take the exchange rate at the end of their bar, and not "
            "that of their own day. To avoid that, convert daily prices, and resample them then."
        )
        yield naming(Trouble.ALIGNMENT, template, halted)


def _rates_after_dates(legs: list[Leg], market: Market) -> Iterator[Notice]:
    """Warn that bars which are dated at their start take the rates of their end."""
    is_finer = any(PER_YEAR[leg.bar] > PER_YEAR[market.bar] for leg in legs)
    if is_finer and (market.closing_times > market.prices.index).any():
        message = (
            f"The {market.bar} bars are dated at their start, so each takes the exchange rate at "
            "its end. If they hold the prices of those very dates, the rates lead them by one bar."
        )
        yield Notice(Trouble.ALIGNMENT, message)


def _weeks_on_sundays(legs: list[Leg], market: Market) -> Iterator[Notice]:
    """Warn if only the prices or only the rates have weeks that are taken to end on Sundays."""
    prices_are = Closing.NEXT_FRIDAY in possible_closings(market.closing_times, market.bar)
    if any(leg.is_on_sundays != prices_are for leg in legs):
        whose = "the prices" if prices_are else "--fx"
        message = (
            f"The weeks of {whose} are taken to end on the Sundays on which they are dated. If "
            "they begin then, the prices and the exchange rates are a week apart. Date each week "
            "on the day of its close."
        )
        yield Notice(Trouble.ALIGNMENT, message)


def _unit(code: str) -> tuple[str, int]:
    return main_unit(code), per_main_unit(code)


def _named_by_source(asset: str, market: Market) -> str | None:
    return market.quoted_in.get(asset) or market.currencies.get(asset)


def _longer_bar(
    legs: list[Leg], market: Market, bar: Literal["weekly", "monthly"] | None
) -> Literal["weekly", "monthly"] | None:
    """Return ``bar`` if it takes that for each bar to have a rate of its own."""
    if not legs:
        return None
    if not market.dated:
        raise DataError(
            f"{market.source} has no dates, so no rate can be matched to it. Add dates."
        )
    sparsest = min(legs, key=lambda leg: PER_YEAR[leg.bar])
    if PER_YEAR[sparsest.bar] >= PER_YEAR[market.bar]:
        return None
    if bar is not None and PER_YEAR[sparsest.bar] >= PER_YEAR[bar]:
        return bar
    longer = f", or --resample {sparsest.bar}" if sparsest.bar in ("weekly", "monthly") else ""
    raise DataError(
        f"The rates of {sparsest.name} are {sparsest.bar} and the prices are {bar or market.bar}, "
        f"so most bars would have a stale rate. Give daily rates{longer}."
    )


def _lack(legs: list[Leg], day: pd.Timestamp, owner: str) -> str:
    """Return the sentence that names the rate that is missing on a day."""
    leg = next(leg for leg in legs if np.isnan(leg.on(pd.DatetimeIndex([day]))[0]))
    earlier = leg.quotes.index[leg.quotes.index <= day]
    lack = f"There is no rate of {leg.name} for {owner} on {day:%Y-%m-%d}"
    if earlier.empty:
        return f"{lack}."
    return f"{lack}: that of {earlier[-1]:%Y-%m-%d} is stale, at over {MOST_DAYS_OLD} days old."


def _multiplied(market: Market, factors: pd.DataFrame) -> Market:
    """Return the market with its money multiplied, less the bars that this leaves no price."""
    prices = market.prices * factors
    is_priced = prices.notna().any(axis="columns")
    was_empty = market.prices.isna().all(axis="columns")
    kept = is_priced | (was_empty & is_priced.cummax())
    per_year = market.periods_per_year
    if not (is_priced | was_empty).all():
        per_year = bars_per_year(prices.index[is_priced], market.bar)
    # A source that names a minor unit gives its closes and volumes in the main one.
    sizes = [per_main_unit(_named_by_source(asset, market) or "") for asset in prices]
    closes = None if market.closes is None else market.closes * sizes
    local = market.prices if closes is None else closes.fillna(market.prices)
    return replace(
        market,
        prices=prices[kept],
        periods_per_year=per_year,
        stale=None if market.stale is None else market.stale[kept],
        closes=None if closes is None else (closes * factors)[kept],
        volumes=None if market.volumes is None else (market.volumes * sizes * factors)[kept],
        local_closes=None if market.compounded else local[kept],
    )
