"""What brokers and funds call their columns and their rows."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from data_loaders.cells.vocabulary import NO_UNIT

Unit = Literal["", "%", "bp", "fraction"]
Vocabulary = dict[str, tuple[str, int]]  # from a folded heading to its role and rank

_CODES = """
    USD EUR GBP GBX GBp JPY CNY CNH HKD CHF CAD AUD NZD SEK NOK DKK PLN CZK HUF RON TRY RUB ILS ILA
    ZAR ZAc INR KRW TWD SGD THB MYR IDR PHP VND BRL MXN CLP COP PEN ARS AED SAR QAR KWD KWF EGP
"""
CURRENCIES = frozenset(_CODES.split())
CURRENCY = "|".join(sorted(CURRENCIES))

PER_WHOLE: dict[Unit, int] = {"%": 100, "bp": 10_000, "fraction": 1, "": 1}

_SIGNS = {"€": "EUR", "£": "GBP"}
_UNITS: dict[Unit, str] = {
    "%": r"%|\b(pct|percent(age)?|per cent)\b",
    "bp": r"\b(bps?|basis points?)\b",
    "fraction": r"\b(fraction|decimal)\b",
}
_PERIOD = r"\b(p\.? ?a\b\.?|(per|a) (year|annum|trade)|annual(i[sz]ed)?|yearly|yr|year|one.way)"
_ANNUAL = re.compile(
    r"\b(p\.? ?a|ann|annual(i[sz]ed|ly)?|yearly|(per|a) (year|yr|annum)|1[- ]?(y|yr|year))\b"
    r"|\b12[- ]?(m|months?)\b|/ ?(y|yr|year)\b|年化",
    re.IGNORECASE,
)
_ROLES_WITH_UNITS = ("min", "max", "cost", "borrow", "weight", "loading")
_ROLES_OF_AMOUNTS = ("shares", "value", "amount", "price", *_ROLES_WITH_UNITS)


def fold(text: str) -> str:
    """Text without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


@dataclass(frozen=True)
class Heading:
    """What a column holds. Of two with one role, that of the lower rank is read."""

    role: str
    rank: int
    unit: Unit = ""
    currency: str = ""


def read_heading(text: str, vocabulary: Vocabulary) -> Heading | None:
    """The meaning of a heading such as ``Qty (Quantity)``, ``Value in EUR`` or ``cost_bps``."""
    text = unicodedata.normalize("NFKC", text).replace("_", " ")
    if "%" not in text and fold(text) in vocabulary:
        role, rank = vocabulary[fold(text)]
        is_numbered = role == "name" and "#" in text  # as in "Security #"
        return Heading("identifier", 2) if is_numbered else Heading(role, rank, "", sign_in(text))
    text = _in_words(text)
    currency = currency_in(text)
    text, _ = _without(CURRENCY, text, whole_word=True)
    text, unit = _without_unit(text)
    text = re.sub(_PERIOD, "", text, flags=re.IGNORECASE)
    name, _, aside = text.replace("[", "(").partition("(")
    if fold(name) not in vocabulary:
        return None
    role, rank = vocabulary[fold(name)]
    if unit and role not in _ROLES_WITH_UNITS:
        return None
    # Any other word in brackets may change what an amount means, as in "Value (thousands)".
    is_harmless = fold(aside) in ("", "股", "元") or re.search(r"\d[-/.]\d+[-/.]\d", aside)
    is_synonym = vocabulary.get(fold(aside), ("", 0))[0] == role
    if role in _ROLES_OF_AMOUNTS and not (is_harmless or is_synonym):
        return None
    return Heading(role, rank, unit, currency)


def unit_in(heading: str) -> Unit:
    """The unit that a heading states, as ``weight_pct`` and ``Cost in basis points`` do, or ""."""
    return _without_unit(NO_UNIT.sub(" ", _in_words(heading)))[1]


def says_annual(heading: str) -> bool:
    """Whether a heading gives its figures for a year, as ``Return (% p.a.)`` does."""
    return bool(_ANNUAL.search(_in_words(heading)))


def _in_words(heading: str) -> str:
    text = unicodedata.normalize("NFKC", heading).replace("_", " ")
    return re.sub(r"(?<=[a-z])(?=[A-Z][A-Za-z])", " ", text)


def _without_unit(text: str) -> tuple[str, Unit]:
    unit: Unit = ""
    for spelt, pattern in _UNITS.items():
        text, found = _without(pattern, text)
        unit = spelt if found else unit
    return text, unit


def sign_in(text: str) -> str:
    """The code of a currency's sign that stands for only one, or ""."""
    return next((code for sign, code in _SIGNS.items() if sign in text), "")


def currency_in(heading: str) -> str:
    """The code of the currency that a heading names, or ""."""
    code = _without(CURRENCY, heading.replace("_", " "), whole_word=True)[1] or sign_in(heading)
    return code if code in CURRENCIES else code.upper()


def _without(pattern: str, text: str, whole_word: bool = False) -> tuple[str, str]:
    """The text less a unit and the "in" before it, and that unit."""
    edge = r"\b" if whole_word else ""
    found = re.search(rf"(?:\b(?:in|en|em|[iwv]) )?{edge}({pattern}){edge}", text, re.IGNORECASE)
    return (text.replace(found[0], " ", 1), found[1]) if found else (text, "")


def _role(role: str, *ranks: str) -> Vocabulary:
    return {fold(word): (role, rank) for rank, words in enumerate(ranks) for word in words.split()}


_ASSET = (
    _role(
        "asset",
        "asset assets ticker tickers symbol symbols code codes member members",
        """ticker_symbol stock_symbol stock_ticker stock_code security_symbol holding_ticker sym
        issuer_ticker trading_symbol symbol/cusip symbol/isin ticker/isin symbool/isin símbolo/isin
        emittententicker symbole símbolo simbolo symbool codice código kürzel epic
        financial_instrument kortnamn slice
        证券代码 股票代码 基金代码 代码 銘柄コード コード 종목코드 тикер""",
    )
    | _role("identifier", "isin code_isin", "cusip sedol wkn identifier security_id")
    | _role(
        "name",
        """name security security_name security_description investment investment_name fund
        fund_name holding holdings holding_name instrument stock company company_name product
        produit produkt producto prodotto produto naam nom nombre nome bezeichnung wertpapier
        libellé namn navn nimi wertpapiername stock_name 证券名称 股票名称 名称 銘柄 銘柄名""",
        "description beschreibung",
    )
    | _role(
        "kind",
        """asset_class asset_type asset_category security_type holding_type instrument_type
        investment_type product_type sec_type anlageklasse vermögenswertkategorie classe_d'actifs
        catégorie_d'actifs""",
    )
)

ASKS_IF_SHORT = ("short", "isshort", "shorted", "shortflag", "soldshort")  # over yes and no
ASKS_IF_LONG = ("long", "islong")

HOLDINGS = (
    _ASSET
    | _role(
        "shares",
        "shares quantity qty units",
        """shares_held units_held quantity_held number_of_shares no_of_shares share_count
        share_quantity total_shares current_quantity shares/par shares/par_value quantité anzahl
        stück stückzahl menge bestand aantal cantidad quantità quantidade ilość liczba antal antall
        počet množství määrä darab ποσότητα количество 数量 持仓数量 证券数量 股票余额 股份余额
        持股数量 持有数量 owned_quantity shares_owned volym stück/nom stück/nominale
        保有数量 보유수량""",
        "position pos nominale par_value",
    )
    | _role(
        "value",
        "value market_value",
        """current_value total_value mkt_val mkt_value market_val position_value holding_value
        current_market_value ending_value current_total cur_val
        local_value valeur valeur_locale valeur_de_marché valorisation montant
        wert marktwert kurswert lokaler_wert waarde lokale_waarde marktwaarde valor valor_local
        valor_de_mercado valore valore_locale controvalore wartość wartość_lokalna lokalna_wartość
        värde lokalt_värde marknadsvärde værdi verdi hodnota arvo érték αξία стоимость 市值 最新市值
        参考市值 評価額 평가금액""",
    )
    | _role("amount", "amount")
    | _role(
        "price",
        """last_price current_price market_price share_price close_price closing_price mark_price
        close closing last clôture schlusskurs slotkoers ultimo cierre precio_de 最新价 市价 当前价
        現在値 현재가 ltp senaste_kurs akt_kurs aktueller_kurs
        bewertungskurs""",
        "price unit_price nav mark kurs koers cours prix precio preço prezzo цена",
    )
    | _role("multiplier", "mult multiplier multiplikator contract_size")
    | _role(
        "currency",
        "currency currency_primary ccy devise währung valuta divisa moneda moeda waluta 币种",
        "currency_code",
    )
    | _role("listing", "market_currency local_currency trading_currency marktwährung")
    | _role("type", "type typ")
    | _role(
        "side",
        """side long/short short/long l/s long_or_short long/short_indicator long/short_flag
        direction position_type position_direction position_side 多空 持仓方向""",
        " ".join((*ASKS_IF_SHORT, *ASKS_IF_LONG)),
    )
    | _role("weight", "weight weighting gewichtung pondération")
    | _role(
        "account",
        """account_number account_no account_id client_account_id account_name/number account acct
        acct_no acct_number""",
        "account_name",
    )
    | _role("level", "data_discriminator level_of_detail row_type record_type level detail")
    | _role(
        "opened",
        """open opened open_date open_date_time acquired date_acquired acquired_date
        acquisition_date purchase_date""",
    )
    | _role("date", "date trade_date datum fecha data 日期")
    | _role("as_of", "as_of as_of_date report_date position_date")
    | _role(
        "action",
        """action activity transaction operation buy/sell b/s trade_type trade_action trade_side
        order_side 操作""",
    )
    | _role("opinion", "rating ratings analyst_rating recommendation signal consensus note notes")
    | _role(
        "trade",
        """transaction_type transaction_date transaction_id trans_code activity_date run_date
        settlement_date settle_date proceeds net_amount principal_amount fees_&_comm comm/fee
        date_sold order_id order_type trade_id exec_time id_ordre id_orden id_ordine id_da_ordem
        identyfikator_zlecenia transaktionsart 成交日期 成交数量 买卖标志 約定日""",
    )
    | _role("balance", "ending_cash")
)

QUOTES = _ASSET | _role(
    "currency",
    "quote_currency price_currency trading_currency local_currency listing_currency",
    """currency currencies currency_code ccy crncy cur curr devise währung valuta divisa moneda
    moeda waluta 币种 通貨""",
)

BOUNDS = (
    _ASSET
    | _role(
        "min",
        "min minimum min_weight minimum_weight lower",
        "lower_bound lower_limit min_limit min_allocation min_exposure floor 下限",
    )
    | _role(
        "max",
        "max maximum max_weight maximum_weight upper",
        """upper_bound upper_limit max_limit max_allocation max_exposure limit weight_limit
        sector_limit group_limit cap weight_cap sector_cap ceiling 上限""",
    )
)

GROUPS = (
    BOUNDS
    | _role(
        "group",
        "group sector",
        """group_name sector_name gics_sector gics_sector_name icb_sector morningstar_sector sektor
        secteur settore setor gruppe groupe grupo 行业 所属行业 板块 分组 業種""",
        "industry industry_group gics_industry gics_industry_group icb_industry branche category",
        "sub-industry gics_sub-industry subsector",
        "country region location",
    )
    | _role("loading", "loading loadings factor_loading")
)

COSTS = (
    _ASSET
    | _role(
        "cost",
        """cost costs trading_cost trading_costs trade_cost transaction_cost transaction_costs tcost
        tc""",
        "fee fees trading_fee commission half_spread slippage",
    )
    | _role(
        "borrow",
        """borrow borrowing borrow_cost borrow_costs borrowing_cost borrowing_costs borrow_fee
        borrowing_fee borrow_rate borrowing_rate short_fee short_cost stock_loan_fee""",
    )
)


def _phrases(pattern: str) -> re.Pattern[str]:
    """A pattern that may run over several lines."""
    return re.compile(re.sub(r"\s*\n\s*", "", pattern), re.IGNORECASE)


NO_NAME = _phrases(r"[-–—*]*|null|n/a")
TOTAL = _phrases(r"""
    ((grand|sub|account|accounts|positions?|portfolio|overall)[- ]?)?totals?
    ( \(?(in \w{3}|(account |market |portfolio )?value|account|portfolio|holdings|général)\)?)?:?
    |(net )?(account|portfolio) value:?|sum|summe|summa|(depot-?)?gesamt(summe|wert)?|totalt
    |depotwert|totaal|totale|razem|итого|合计|总计|小计|合計
""")
AVERAGE = _phrases(r"average|mean|median")
PART_TOTAL = _phrases(r"(sub-?)?totals?\b.*|.*\b(sub-?)?totals?:?")
CASH = _phrases(rf"""
    \$cash|((free|core|net|total|settled|available|uninvested|futures|{CURRENCY})[ _])?cash
    ([ _](balances?|sweep|account|position|reserves?|equivalents?|available|{CURRENCY}))?
    ( ?\(.*\))?|cash (&|and|\+) (cash|money|sweep|equiv).*|(bank |cash )?sweep|money market
    |margin (balance|debit|loan)|u\.?s\.? dollars?|liquidit(és?|à|ät)|espèces|bargeld|barbestand
    |barmittel|kontostand|efectivo|contanti|geld|gotówka|现金|可用资金|资金余额|現金
""")
DEBT = _phrases(r"\b(loan|debit|debt|borrow(ed|ing)|owed|overdra(ft|wn))\b")
ONLY_DEBT = _phrases(rf"""
    ((margin|bank|cash|net|amount|balance|money) )?{DEBT.pattern}
    ( (balance|amount|cash|funds|money|on margin|{CURRENCY}))?
""")
_HELD = "(open )?(positions?|sales?|stocks?|equit(y|ies)|holdings|securities|options|book)"
SHORT_TITLE = _phrases(rf"""
    (.*[-–:,(] ?)?(shorts?( {_HELD})?|({_HELD} )?(sold )?short)( ?[:)]| ?[(,].*| [-–] .*| as of .*)?
""")
LONG_TITLE = _phrases(r"\blongs?\b(?![- ]term)")
# These two match folded headings.
_SIZE = "(quantity|qty|shares|units|pos|positions?|(market|mkt)?val(ue)?|mv|amount)?"
SHORT_AMOUNT = _phrases(f"{_SIZE}(sold|held)?short{_SIZE}({CURRENCY})?")
LONG_AMOUNT = _phrases(f"{_SIZE}(held)?long{_SIZE}({CURRENCY})?")
PENDING = _phrases(r"(pending|unsettled) (activity|cash|trades|transactions)")
MONEY_FUND = _phrases(r"money m(ar)?ke?t|\bmmkt\b|sweep|cash (reserves|fund)|\bfdic\b|geldmarkt")
MONEY = _phrases(r"\b(cash|money)\b|deposit|dollar|liquidit|geldmarkt|barmittel|settlement fund")
CLOSING_CASH = _phrases(r"""
    (ending|closing) cash( balance)?|cash balance|endbarsaldo|trésorerie de clôture|期末现金
""")
# Cash of such a name is a sum of the balances, a part of them, or what they once were.
RESTATED_CASH = _phrases(r"""
    (?<![a-z])(total|net|settled|available|free|power|starting|opening)(?![a-z])
    |\(.*\bequivalent\b
""")
ANY_CASH = _phrases(r"\bcash\b")
MAY_BE_DEBT = _phrases(rf"{DEBT.pattern}|\bmargin\b")
DEBIT_MARK = _phrases(r"\(?(dr|db|dbt|soll|débit|owing|od|liability|payable)\.?\)?")
DEBT_TITLE = _phrases(rf"(liabilities|debts|loans|{ONLY_DEBT.pattern}):?")
SUMMARY = _phrases(r"summary|(?<![a-z])(base|total|all)(?![a-z])|basiswährung|基础货币")
WORTH = _phrases(r"""
    (total |net )?account (total|value)|(total )?net (worth|liquidation( value)?|asset value)
""")
CURRENCY_NAME = _phrases(r"""
    \b(euro|yen|yuan|renminbi|rmb|pound|sterling|franc|peso|rupee|kron[ae])s?$
""")
# These five match the whole of a folded label or heading.
_WHEN = "(total|(to)?days?|daily|ytd|(un)?reali[sz]ed|fifo|overall|open|net|est(imated)?|annual)"
NOT_HELD = _phrases(rf"""
    {_WHEN}*(gains?(or)?(loss)?|loss|gl|pn?l|profit(and)?(loss)?|return|(last)?(price)?(change|chng)
    |(dividend|div)?yield){_WHEN}?(dollar|amount|pct|percent)?|(total)?cost(basis)?
    |(fx|exchange)rate(tobase)?|sharesoutstanding|(buying|purchasing)power|expenseratio
""")
DETAIL = _phrases(rf"""
    {NOT_HELD.pattern}|{_WHEN}*(dividends?|income)
    |(total|average|avg|unit|adjusted|book|purchase|acquisition)?cost(basis)?
    (total|price|money|pershare|share)?|book(value)?|paid|invested|notional(value)?
    |(average|avg|purchase|buy|trade|entry|open|opening|prior|previous|strike|bid|ask|target)(price|close)
    |bid|ask|strike|(52(week|wk?)|days?)(high|low|range)|pe(ratio)?|eps|beta|marketcap|coupon
    |pct(of)?(acct|account|portfolio|holdings|assets|netassets|nav)?|percent(age)?of(account|nav)
    |einstands?(kurs|wert|preis)|kauf(kurs|wert|preis)|gewinn(verlust)?|pru|prixderevient|gav
    |(beginning|prior|previous)value|days|成本价?|(浮动)?盈亏|取得単価|評価損益
""")
DESCRIPTION = _phrases(r"""
    (gics)?(sector|industry)|exchange|ratings?|accountname|accounttype|conid|figi|(lot|row)?(id|no)
    |country|region|location|rank|pos|position|maturity(date)?|expiry|expiration(date)?
""")
REFERENCE = _phrases(r"""
    ((positions|holdings|statement)(for|of|in))?(client)?(account|acct|konto|depot)
    (number|nummer|no|nr|id)?
    |(client|customer|kunden)(number|nummer|no|id)|(tele)?phone|tel|fax|page|year|iban|isin|cusip
    |(report|statement)?date|asof
""")
PAST_CASH = _phrases(r"(starting|opening|beginning)cash(balance)?")
_MONTH = """(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?
    |oct(ober)?|nov(ember)?|dec(ember)?)"""
DATE_OR_TIME = _phrases(rf"""
    \b\d{{1,4}}([-/.])(\d\d?|{_MONTH})\1\d{{2,4}}(T|\b)|(?<!\d)\d\d?(:\d\d){{1,2}}(?![\d,.]\d)
    |\b(\d\d?[ ])?{_MONTH}\.?[ -](\d\d?,?[ -])?(19|20)\d\d\b(?![.,]\d)|\d{{4}}年\d\d?月\d\d?日
    |(©|\bcopyright|\bQ[1-4]) ?(19|20)\d\d\b
""")
# Among words, these are no amounts: a percentage, a code, the end of an account's number, a page.
NO_AMOUNT = re.compile(
    rf"\d[\d.,]* ?%|\b(?!{CURRENCY}|CASH)[A-Z]{{1,4}}\d\w*|\b\d+[A-Z]+\d\w*"
    r"|\b40[13] ?\(?[kKbB]\b\)?"
    r"|(?<![Cc]ash)(?<![Ll]oan) (\.{3}|…|\*{2,}|[xX]{2,})\d{3,4}$|\b[Pp]age \d+ of \d+"
)
OPTION = _phrases(r"option|^f?opt?$|^(call|put)s?$")
BOND = _phrases(r"^(\w+ )?(bonds?|bills?)$|fixed income|anleihe|obligation")
FUTURE = _phrases(r"^(futures?|fut|forwards?|fx|(\w+ ){0,2}swaps?|cfds?)$")
SECTION = _phrases(r"equit(y|ies)|stocks|bonds|options|etfs|funds|long|short|notes|disclaimer|end")
# Each word of a text must match, for the text to say no more than that shares are held.
ORDINARY = _phrases(r"""
    stocks?|stk|equit(y|ies)|shares?|common|ordinary|[ag]drs?|reits?|et[fpc]s?|(mutual)?funds?|mutual
    |index|aktien?|fonds|actions?|aandelen|股票|cash|margin|long|short|term|tax|lots?|summary|data
    |open|held|positions?|holdings?|and|us|domestic|international|foreign
""")
TRADED = _phrases(r"""
    (you |market |limit )?(buy|sell|bought|sold)(([ _]to[ _]\w+|[ _]short|[ ]?[-:(/]).*)?
    |you (bought|sold) .*|bot|sld|purchase|sale|kauf|verkauf|achat|vente|koop|verkoop|compra
    |venta|venda|acquisto|vendita|(证券)?(买入|卖出)
""")
