"""What vendors call their columns. Headers are compared by `key`, in order of preference."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=2**14)
def key(header: str) -> str:
    """A header without case, accents, punctuation, or a unit in brackets."""
    text = unicodedata.normalize("NFKD", header).casefold()
    text = re.sub(r"^\d\. ", "", text)  # Alpha Vantage numbers its fields
    text = re.sub(r"(?<=\S)\s*[(\[](?![^)\]]*(adj|复权))[^)\]]*[)\]]$", "", text)
    return "".join(letter for letter in text if letter.isalnum())


def _words(text: str) -> tuple[str, ...]:
    return tuple(key(word) for word in text.split())


DATE = _words("""
    date dates trade_date trading_date trddt datadate caldt dlycaldt mthcaldt observation_date
    price_date as_of_date exchange_date ref_date datetime timestamp time_period 日期 交易日期
    交易日 净值日期 时间 交易时间 時間 日付 날짜 일자 datum fecha data дата tarih dato time
    open_time day tag jour dia month yyyymm yyyymmdd quarter year period
""")
TIME = _words("time 时间 hour heure zeit uhrzeit hora")

# Identifiers that outlive a change of ticker.
PERMANENT_ID = _words("permno")
TICKER = _words("""
    ticker tickers symbol symbols ts_code tic code stock_code sec_code stkcd wind_code 股票代码
    证券代码 代码 基金代码 股票代碼 證券代號 コード 종목코드 isin sedol cusip gvkey security
    instrument con_code pair currency_pair
""")
# These name the asset only in a table whose dates repeat.
LOOSE_ID = _words(
    "ric asset stock id name company fund series variable secid sid 名称 股票名称 证券简称"
)
# The headings of the assets in a list of names, such as one of members or of weights.
NAMES = (
    *TICKER,
    *PERMANENT_ID,
    *_words("assets members constituent constituents holding"),
    *LOOSE_ID,
)
ROW_NUMBER = _words("index idx row no nr obs id 序号 level_0")

ADJUSTED = _words("""
    tot_return_index_gross_dvds tot_return_index_net_dvds total_return_index adj_close
    adjusted_close close_adj close_adjusted adjusted_closing_price adj_close_price adjusted
    adj_price adjusted_price price_adjusted adj_prc adj_nav close_hfq close_qfq hfq_close qfq_close
    后复权收盘价 前复权收盘价 复权收盘价 收盘价(后复权) 收盘价(前复权) 复权单位净值 复权净值
    調整後終値 수정종가
""")
CLOSE = _words("""
    close close/last close_price closing_price price_close px_last px_close last_price 收盘 收盘价
    收盤 收盤價 单位净值 終値 종가 schluss schlusskurs zuletzt dernier clôture último cierre
    fechamento chiusura zamknięcie ostatnio slotkoers laatste şimdi цена закрытие clsprc prccd prccm
    日收盘价 prc dlyprc mthprc price last kurs cours precio preço prezzo nav value
""")
CRSP_PRICE = _words("prc dlyprc mthprc")
CRSP_RETURN = _words("ret dlyret mthret")
CRSP_INDEX_RETURN = _words("sprtrn vwretd vwretx ewretd ewretx")
PERCENT_RETURN = _words("pct_chg 涨跌幅 涨幅 漲跌幅")
LOG_RETURN = _words("""
    log_return log_returns log_ret log_rets ln_return ln_returns ln_ret return_log returns_log
    ret_log daily_log_return daily_log_returns weekly_log_return monthly_log_return
    logarithmic_return logarithmic_returns continuously_compounded_return 对数收益率 logrendite
""")
# The same words anywhere in a name, such as AAPL_log_return or "Return (log)".
SAYS_LOG = re.compile(
    r"(?<![a-z])(log|ln|logarithmic)[\W_]*(ret(urn)?s?|rendite)(?![a-z])|对数收益"
    r"|(?<![a-z])ret(urn)?s?[\W_]+(log|ln)(?![a-z])|continuously[\W_]*compounded",
    re.IGNORECASE,
)
# Not units: a level such as 95%, and the name of the method of pandas that gives fractions.
NO_UNIT = re.compile(r"(?<![a-z\d])\d+(?:%| %(?= \w))|pct[ _]?change", re.IGNORECASE)
RETURN = (
    *CRSP_RETURN,
    *_words("""
        total_return return returns daily_return monthly_return weekly_return simple_return
        dretwd mretwd 收益率 pct_change
    """),
    *PERCENT_RETURN,
)
DELISTING_RETURN = _words("dlret")
PREVIOUS_CLOSE = _words("pre_close prev_close previous_close 前收盘 前收盘价 昨收 昨收价")
FACTOR = _words("adj_factor 复权因子 trfd trfm")
DIVISOR = _words("cfacpr ajexdi ajexm")
DIVIDEND = _words("""
    dividends dividend dividend_amount div_cash cash_dividend cash_dividends ex-dividend div divs
    dividend_per_share dps divamt distribution distributions dividende dividendo 分红 派息 每股派息
    每股分红 现金分红 配当
""")
CAPITAL_GAIN = _words("capital_gains capital_gain")
YFINANCE_SPLIT = _words("stock_splits")
SPLIT = (
    *YFINANCE_SPLIT,
    *_words("split splits stock_split split_ratio split_coefficient split_factor 拆股比例"),
)
# Fields that are never read, but show that the columns are fields and not assets.
UNREAD = _words("""
    open high low volume vol adj_open adj_high adj_low adj_volume open_price high_price low_price
    change chg var variation amount turnover vwap bid ask
    repaired open_int market_cap shrout retx px_open px_high px_low px_mid px_volume
    px_bid px_ask 开盘 最高 最低 开盘价 最高价 最低价 成交量 成交额 振幅 涨跌额 换手率 总手 金额
    累计净值 始値 高値 安値 出来高 시가 고가 저가 거래량 eröffnung eröffn erster hoch tief volumen
    ouv ouverture plus_haut plus_bas apertura abertura máximo mínimo máxima mínima massimo minimo
    otwarcie najwyższy najniższy wolumen откр макс мин объём
""")

VOLUME = _words("volume volumen px_volume 成交量 出来高")
SHARES_TRADED = (*VOLUME, *_words("vol 总手 거래량 wolumen объём"))
# Headings that always mean whole units of money, as "amount" and "turnover" do not.
MONEY_TRADED = _words("dollar_volume 成交额")
MAY_BE_MONEY = re.compile(
    r"[$€£¥元额額]|dollar|money|turnover|amount|notional|traded.?value|value.?traded"
    r"|(?<![a-z])(usdt?|eur|gbp|jpy|cny|rmb|chf|cad|aud|hkd)(?![a-z])",
    re.IGNORECASE,
)
TRADED = (*SHARES_TRADED, *MONEY_TRADED)
HIGH = _words("high high_price px_high 最高 最高价 高値 고가 hoch")
VALUES = frozenset((*ADJUSTED, *CLOSE, *RETURN, *LOG_RETURN))
FIELDS = VALUES.union(
    DELISTING_RETURN, PREVIOUS_CLOSE, FACTOR, DIVISOR, DIVIDEND, CAPITAL_GAIN, SPLIT, UNREAD
)
# Names of fields that an asset or a factor may also have, as NAV and Value do.
ALSO_ASSETS = frozenset(_words("price last nav value prc ret return returns total_return"))
# The labels of header rows that describe the columns without naming them.
ATTRIBUTES = _words("currency ccy unit units frequency exchange sector source 单位 币种 频率")
CURRENCIES = _words("usd eur gbp jpy cny chf cad aud hkd 元")

SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|mean|average|avg|median|std|st\.? ?dev|min|max|count|highest|lowest"
    r"|gesamt|moyenne|合计|总计|平均)\b",
    re.IGNORECASE,
)
