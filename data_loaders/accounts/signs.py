"""The currency that a code, a sign or a word names. A sign that several share stays a sign."""

import re
import unicodedata

from data_loaders.accounts.vocabulary import CURRENCIES, CURRENCY

SHARED = {
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN", "CLP", "COP", "ARS"),
    "¥": ("JPY", "CNY", "CNH"),
    "元": ("CNY", "CNH", "HKD", "TWD"),
    "kr": ("SEK", "NOK", "DKK", "ISK"),
}
_SPELLINGS = {
    "USD": r"US?\$|美元|\bU\.?S\.? dollars?",
    "EUR": r"€|欧元|\beuros?\b",
    "GBP": r"£|\bsterling\b",
    "JPY": r"円|日元|JP¥|\byen\b",
    "CNY": r"CN¥|人民币|\b(yuan|rmb)\b",
    "HKD": r"HK\$|港[元币]",
    "CAD": r"CA?\$",
    "AUD": r"AU?\$",
    "NZD": r"NZ\$",
    "SGD": r"SG?\$",
    "TWD": r"NT\$",
    "MXN": r"MX\$",
    "BRL": r"R\$",
    "PLN": "zł",
    "INR": "₹",
    "KRW": "₩",
    "RUB": "₽",
    "TRY": "₺",
    "ILS": "₪",
}
_UNSETTLED = r"[a-z]*[$¥](?!cash)|元|kr(?![a-z])|(\w+ )?(dollar|pound|franc|peso)s?\b"


def mark_in(text: str) -> str:
    """Return the code that a text names, or else its words for some currency, or else "".

    >>> [mark_in(text) for text in ("HK$80", "cash eur", "Value ($)", "Swiss francs", "$CASH")]
    ['HKD', 'EUR', '$', 'Swiss francs', '']
    """
    if re.fullmatch(r"[-\d.,]*", text):
        return ""
    text = unicodedata.normalize("NFKC", text).replace("_", " ")

    def find(pattern: str) -> str:
        found = re.search(f"(?<![a-z])(?:{pattern})", text, re.IGNORECASE)
        return found[0] if found else ""

    if code := find(f"(?:{CURRENCY})(?![a-z])"):
        return code if code in CURRENCIES else code.upper()
    return next((code for code, each in _SPELLINGS.items() if find(each)), "") or find(_UNSETTLED)
