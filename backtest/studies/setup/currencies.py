"""From the options about currencies to the converter, and the warnings of what they leave out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from backtest.accounts import currencies_in
from backtest.errors import SettingsError
from backtest.notices import Kind, Notice
from backtest.settings import Settings, Source
from backtest.studies.setup.unused import no_effect
from data_loaders import Market, ReadOptions
from data_loaders.currencies.codes import as_code, grouped, main_unit, suggested_by_suffix
from data_loaders.currencies.conversion import Converter
from data_loaders.currencies.rates import Rates, YahooRates, read_rates
from data_loaders.notices import Trouble
from data_loaders.yahoo.tickers import SOURCE as YAHOO


def converter_of(
    source: Source, reading: ReadOptions, settings: Settings, market: Market, notices: list[Notice]
) -> Converter | None:
    """Return what converts to the account's currency, if it has one, and add to the warnings."""
    currency = market.currency if source.currency is None else source.currency
    if source.fx_base is not None and source.fx is None:
        notices.append(no_effect("fx_base", "there is no --fx"))
    if currency is None:
        if source.currencies is not None:
            raise SettingsError(
                "--currencies needs the account's currency to convert to. Give it too, as in "
                "--currency USD."
            )
        if source.fx is not None:
            notices.append(no_effect("fx", "there is no --currency, so nothing is converted"))
        return None
    currency = as_code(currency, "--currency")
    stated = {}
    if source.currencies is not None:
        stated = currencies_in(source.currencies, reading, notices)
    rates: Rates | None = None
    if source.fx is not None:
        rates = read_rates(source.fx, source.fx_base, reading)
    elif market.source.startswith(YAHOO):
        rates = YahooRates(settings.end, source.refresh)
    return Converter(currency, stated, rates, settings.start, settings.end)


def unconverted(market: Market) -> Iterator[Notice]:
    """Warn of tickers that seem to be in several currencies, where nothing says what they are."""
    likely = suggested_by_suffix(market.prices.columns)
    if market.currency is None and not market.currencies and len(set(likely.values())) > 1:
        message = (
            f"The tickers suggest several currencies ({grouped(likely)}), and nothing is "
            "converted. Give --currency, --currencies and --fx. If the prices are in one currency "
            "already, name it with --currency and list the assets in it with --currencies."
        )
        yield Notice(Trouble.CURRENCY, message, likely)


def unused_currencies(
    converter: Converter, source: Source, settings: Settings, whole: Market, assets: Sequence[str]
) -> Iterator[Notice]:
    """Warn of what was said about currencies, and bears on no price.

    Args:
        settings: With the benchmark and the rate as series.
    """
    benchmark = getattr(settings.benchmark, "name", None)
    rate = getattr(settings.risk_free, "name", "")
    account = main_unit(converter.currency)
    quoted_in = {**whole.currencies, **whole.quoted_in, **converter.stated}
    if main_unit(quoted_in.get(rate, account)) != account:
        message = f"The risk-free rate {rate} is not converted: it is what cash earns in {account}."
        if whole.currency is not None and rate in whole.prices:
            message = (
                f"The risk-free rate {rate} was converted with the market, so it moves with the "
                "exchange rate. Give it as a series of its own."
            )
        yield Notice(Kind.DOUBTFUL_SETTING, message)
    codes = [quoted_in.get(name, account) for name in assets]
    if settings.benchmark is not None:
        codes.append(settings.benchmark.attrs.get("quoted_in") or account)
    unused = list(converter.unused(whole, codes, has_fx=source.fx is not None))
    # With --assets the others are not read, so a name is in doubt only if an asset lacks one.
    if not (source.assets and converter.stated.keys() >= set(assets)):
        unused += converter.strangers(whole, [rate, benchmark or "series"])
    yield from (Notice(Kind.NO_EFFECT, message) for message in unused)
