"""A drawn account, written in a drawn layout, is read truly, or the reader says what is amiss."""

import csv
import io
import itertools
import random
import re
import shlex
from collections import Counter
from dataclasses import dataclass, field, replace

import openpyxl
import pytest

from data_loaders import DataError
from data_loaders.accounts.choices import ROLES, Choices, ignored_names
from data_loaders.accounts.positions import read_account

TICKERS = ["AAPL", "XOM", "KO", "COST", "NET", "BRK.B"]
HEADINGS = [
    ["asset", "name", "shares", "price", "value", "currency"],
    ["Symbol", "Description", "Quantity", "Last Price", "Market Value", "Currency"],
    ["Ticker", "Security Name", "Qty", "Price", "Current Value", "Ccy"],
]
NAMES = {
    "cash": ["Cash", "Cash balance", "Cash & Cash Investments", "Barbestand", "Credit balance"],
    "loan": ["Margin loan", "Margin debit", "Margin balance", "Borrowed", "Loan outstanding"],
    "fund": ["Money market", "Bank sweep", "Settlement fund", "High Yield Savings"],
}
RESTATING = ["Total cash", "Net cash", "Cash total", "Cash and cash equivalents", "Cash balance"]
PARTIAL = ["Settled cash", "Cash available", "Cash available to withdraw"]
PROSE = [["Positions as of 2024-03-04 09:15"], ["Account", "12345678"], ["Prices may be late."]]


@dataclass
class Line:
    """A row of the file, with the money or the shares that it adds to the account, or restates."""

    cells: list
    cash: dict = field(default_factory=dict)
    shares: dict = field(default_factory=dict)
    restated: float = 0


class Export:
    """One or two accounts, as a broker might write them."""

    def __init__(self, seed):
        self.draw = draw = random.Random(seed)
        self.currency = draw.choice(["", "USD"])
        self.codes = draw.choice([["USD"], ["USD"], ["USD", "EUR"]])
        self.style = draw.choice(["plain", "grouped", "brackets", "comma", "coded", "signs"])
        self.headings = draw.choice(HEADINGS)
        self.needs_codes = len(self.codes) > 1 and self.style not in ("coded", "signs")
        self.places = [0, 2, 4, *draw.sample([1, 3], draw.randint(0, 2))]
        self.places += [5] if self.needs_codes or draw.random() < 0.3 else []
        self.places.sort(key=lambda place: draw.random() if place and seed % 3 == 0 else place)
        self.lines = [line for _ in range(draw.choice([1, 1, 2])) for line in self.account()]

    def number(self, value, code=""):
        text = f"{value:.2f}" if self.style == "plain" else f"{value:,.2f}"
        if self.style == "comma":
            return text.translate(str.maketrans(",.", ".,"))
        if self.style == "signs" and code:
            return {"USD": "$", "EUR": "€"}[code] + text
        if self.style == "brackets" and value < 0:
            return f"({text[1:]})"
        return f"{text} {code}".strip() if self.style == "coded" else text

    def in_table(self, label, value, code, name="", shares="", price=""):
        cells = [label, name, shares, price, self.number(value, code), code]
        return [cells[place] for place in self.places]

    def outside(self, label, value, code):
        """Return a line above or below the table. It names its currency if there are several."""
        amount = self.number(value)
        marked = f"{amount} {code}" if len(self.codes) > 1 or self.draw.random() < 0.3 else amount
        forms = [[label, marked], [f"{label}:", marked], [label, amount, code]]
        forms += [
            [f"{label}: {marked}"],
            [f"{label} {marked}"],
            ["Owner: Me", f"{label}: {marked}"],
            [f"{label} as of 04/19/2024", marked],
            [label, "2024-04-19", code, amount],
        ]
        return self.draw.choice(forms)

    def account(self):
        draw = self.draw
        table, around, worth = [], [], 0
        for ticker in draw.sample(TICKERS, draw.randint(1, 4)):
            shares, price = draw.choice([1, 1, -1]) * draw.randint(2, 900), 20 + len(ticker)
            described = f"{ticker} Inc", str(shares), self.number(price)
            cells = self.in_table(ticker, shares * price, "USD", *described)
            table.append(Line(cells, shares={ticker: shares}))
            worth += shares * price
        if draw.random() < 0.2:
            table.append(Line(self.in_table("Subtotal", worth, "USD")))

        kinds = [("cash", code) for code in self.codes if draw.random() < 0.9]
        kinds += [(kind, "USD") for kind in ("loan", "fund") if draw.random() < 0.3]
        money, dollars = [], 0
        for kind, code in kinds:
            sign = -1 if kind == "loan" or (kind == "cash" and draw.random() < 0.15) else 1
            value = sign * draw.randint(100, 900_000) / 100
            written = abs(value) if kind == "loan" and draw.random() < 0.3 else value
            label = draw.choice(NAMES[kind])
            dollars += value * (1.1 if code == "EUR" else 1)
            if draw.random() < 0.3:
                around.append(Line(self.outside(label, written, code), {code: value}))
            elif kind == "fund" and draw.random() < 0.5:
                described = "Money Market Fund", self.number(value), self.number(1)
                money.append(Line(self.in_table("SPAXX", value, code, *described), {code: value}))
            else:
                is_marked = value < 0 and 1 in self.places and draw.random() < 0.3
                cells = self.in_table(label, -value, code, "DR") if is_marked else None
                money.append(Line(cells or self.in_table(label, written, code), {code: value}))
        if kinds and draw.random() < 0.4:
            # No reader can tell a converted sum, or one of unseen rows, from more cash by its size.
            is_evident = not around and len(self.codes) == 1
            label = draw.choice(PARTIAL + (RESTATING if is_evident else RESTATING[:3]))
            value = round(dollars * (0.9 if label in PARTIAL else 1), 2)
            if draw.random() < 0.5:
                around.append(Line(self.outside(label, value, "USD"), restated=value))
            else:
                money.append(Line(self.in_table(label, value, "USD"), restated=value))
        draw.shuffle(money)
        table = table + money if draw.random() < 0.7 else money + table
        if draw.random() < 0.3:
            table.append(Line(self.in_table("Total", worth + dollars, "USD")))

        around += map(Line, draw.sample(PROSE, draw.randint(0, 2)))
        draw.shuffle(around)
        cut = draw.choice([len(around), draw.randint(0, len(around))])
        header = Line([self.headings[place] for place in self.places])
        return [*around[:cut], Line([]), header, *table, Line([]), *around[cut:], Line([])]

    def text(self):
        text = io.StringIO()
        writer = csv.writer(text, delimiter=";" if self.style == "comma" else ",")
        writer.writerows(line.cells for line in self.lines)
        return text.getvalue()

    def truth(self, part):
        return added(pair for line in self.lines for pair in getattr(line, part).items())


def rows_named(message):
    lists = re.findall(r"\brows? (\d+(?:, \d+)*)", message, re.IGNORECASE)
    return {int(row) for rows in lists for row in rows.split(", ")}


def added(pairs):
    sums = Counter()
    for key, value in pairs:
        sums[key] += value
    return {key: round(value, 2) for key, value in sums.items() if round(value, 2)}


def cash_of(account):
    return added((code or "USD", value) for code, value in account.all_cash.items())


def shares_of(account):
    assert not account.values.keys() & TICKERS
    return added((asset, account.shares.get(asset, 0)) for asset in TICKERS)


def is_explained(export, account, unpriced):
    """Whether the error in the cash is made up of rows that are named to the user.

    Such a row may have been left out, counted with the wrong sign or in the wrong currency, or
    counted though it restates. A part of the cash may stand in for a balance that is named.
    """
    named = rows_named(" ".join(account.warnings))
    lines = [
        line
        for row, line in enumerate(export.lines, 1)
        if row in named or unpriced.intersection(line.cells[:1])
    ]
    errors = [{("USD", 0)}]
    for line in export.lines if any(each.cash for each in lines) else lines:
        errors.append({("USD", 0), ("USD", line.restated)})
    for code, value in (each for line in lines for each in line.cash.items()):
        errors.append({(code, 0), (code, -value), (code, -2 * value)})
        errors.append({("USD", 0), ("USD", value * (code != "USD"))})
    for error in itertools.product(*errors):
        if added([*export.truth("cash").items(), *error]) == cash_of(account):
            return True
    return False


def outcome(export, path):
    """Read an export, check the result against the truth, and say how it went."""
    path.write_text(export.text(), "utf-8", newline="")
    try:
        account = read_account(path, None, Choices(currency=export.currency))
    except DataError as refusal:
        check_remedy(export, path, str(refusal))
        return "refused"
    unpriced = {*account.shares, *account.values} - set(TICKERS)  # solve refuses these by name
    assert shares_of(account) == export.truth("shares"), export.text()
    if cash_of(account) == export.truth("cash") and not unpriced:
        return "true"
    assert is_explained(export, account, unpriced), (
        export.text(),
        cash_of(account),
        account.warnings,
    )
    return "unpriced" if unpriced else "warned"


def check_remedy(export, path, message):
    """Giving the true cash, and then each flag that is offered, must end the refusals."""
    cash = export.truth("cash") if export.currency else sum(export.truth("cash").values())
    choices = Choices(cash=cash, currency=export.currency)
    for _ in range(6):
        try:
            account = read_account(path, None, choices)
        except DataError as refusal:
            if str(refusal).startswith(tuple(name for names in NAMES.values() for name in names)):
                return  # it was taken for a position, which solve would refuse by its name
            offers = re.finditer(r"--(ignore|holdings-columns) ('.*?'|\S+)", str(refusal))
            offer = max(offers, key=lambda each: each[1] == "ignore", default=None)
            assert offer, (export.text(), message, refusal)
            [given] = shlex.split(offer[2])
            if offer[1] == "ignore":
                choices = replace(choices, ignore=ignored_names(given))
            else:
                choices = replace(choices, columns=ROLES.read(given))
        else:
            assert shares_of(account) == export.truth("shares"), (export.text(), choices)
            return
    pytest.fail(f"The remedies do not settle {export.text()}")


def test_an_account_is_read_truly_or_the_fault_is_named(tmp_path):
    outcomes = Counter(outcome(Export(seed), tmp_path / "held.csv") for seed in range(120))
    assert min(outcomes[each] for each in ("true", "warned", "refused")) >= 5, outcomes


LABELS = [
    *(name for names in NAMES.values() for name in names),
    *("Ending Cash", "Savings account", "Sweep balance as of 04/19/2024", "T. Rowe Price Growth"),
    *("Total Return Bond Fund", "No penalty CD", "Low cost index", "Guthaben", "现金", "COST", ""),
]


def with_an_amount(rows, draw, amount):
    """Return sheets that have an amount more than these rows, at any place and in any form."""
    rows, label = [list(row) for row in rows], draw.choice(LABELS)
    text = draw.choice(["{}", "{:.2f}", "${:,.2f}", "{} USD", "-{}"]).format(amount)
    gap = [""] * draw.randint(0, 5)
    block = draw.choice(
        [
            [[label, *gap, text]],
            [[*gap, label, text]],
            [[draw.choice(["{} {}", "{}: {}", "{1} in {0}", "# {} {}"]).format(label, text)]],
            [["Currency", label], ["USD", text]],
            [["Name", "Date", "Currency", label or "Value"], ["Jane", "2024-04-19", "USD", text]],
            [["Other", "Header", "Description", "Value"], ["Other", "Data", label, text]],
            [["Symbol", "Quantity", "Value", "Cost"], ["SPAXX", amount, amount, amount]],
        ]
    )
    where, at = (
        draw.choice(["rows", "rows", "beside", "column", "sheet"]),
        draw.randrange(len(rows)),
    )
    width = max(map(len, rows))
    if where == "sheet":
        return [rows, block]
    if where == "rows":
        rows[at:at] = [*draw.choice([[], [[]]]), *block, *draw.choice([[], [[]]])]
        return [rows]
    rows = [row + [""] * (width - len(row)) for row in rows]
    if where == "column":
        next(row for row in rows if sum(map(bool, row)) > 2).append(label)
        block = [[text]]
    for row, more in zip([*rows[at:], []], block, strict=False):
        row += more
    return [rows if len(block) <= len(rows) - at else [*rows, *block]]


def read_sheets(sheets, folder, currency):
    path = folder / ("held.csv" if len(sheets) == 1 else "held.xlsx")
    if len(sheets) == 1:
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(sheets[0])
    else:
        book = openpyxl.Workbook(write_only=True)
        for rows in sheets:
            sheet = book.create_sheet()
            for row in rows:
                sheet.append(row)
        book.save(path)
    try:
        return read_account(path, None, Choices(currency=currency))
    except DataError:
        return None


def outcome_of_an_insertion(seed, folder):
    export, draw = Export(seed), random.Random(-seed)
    rows = [line.cells for line in export.lines]
    before = read_sheets([rows], folder, export.currency)
    if before is None or before.warnings:
        return "doubtful already"
    amount = draw.randint(1_000_000, 9_000_000)
    sheets = with_an_amount(rows, draw, amount)
    after = read_sheets(sheets, folder, export.currency)
    if after is None or after.warnings:
        return "warned" if after else "refused"
    old, new = (
        sum([*each.shares.values(), *each.values.values(), *each.all_cash.values()])
        for each in (before, after)
    )
    assert abs(new - old) == pytest.approx(amount, abs=0.01), sheets
    return "counted"


def test_an_amount_that_is_put_anywhere_is_counted_or_named(tmp_path):
    outcomes = Counter(outcome_of_an_insertion(seed, tmp_path) for seed in range(300))
    assert min(outcomes[each] for each in ("counted", "warned", "refused")) >= 1, outcomes
