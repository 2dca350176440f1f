"""Named lists of Yahoo tickers: the stocks of Du, Liu and Liu (2021)."""

# fmt: off
UNIVERSES: dict[str, tuple[str, ...]] = {
    # Table 9, in its order. FB now trades as META.
    "paper_us": (
        "AAPL", "TSLA", "SBUX", "PEP", "NVDA", "MSFT", "LBTYA", "INTC", "GOOG", "META",
        "ADBE", "ADI", "AMD", "AMZN", "AVGO", "BIIB", "BKNG", "CDW", "CHKP", "ZM",
    ),
    # Table 1, in its order. Yahoo marks Shenzhen with .SZ and Shanghai with .SS.
    "paper_cn": (
        "000039.SZ", "000151.SZ", "000488.SZ", "000521.SZ", "000685.SZ",
        "000789.SZ", "000886.SZ", "000966.SZ", "002001.SZ", "002024.SZ",
        "600000.SS", "600016.SS", "600028.SS", "600176.SS", "600276.SS",
        "600340.SS", "600422.SS", "600519.SS", "600624.SS", "600737.SS",
    ),
}
# fmt: on
