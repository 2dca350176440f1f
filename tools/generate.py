"""Write everything that is generated from the code: python -m tools.generate"""

import re
from pathlib import Path

import backtest
from tools import api_page, flags_page, keywords, strategies_page

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "docs" / "reference"
CITATION = ROOT / "CITATION.cff"


def files() -> dict[Path, str]:
    """Return the text that each generated file should have."""
    citation = CITATION.read_text("utf-8")
    return {
        ROOT / "backtest" / "studies" / "keywords.py": keywords.source(),
        REFERENCE / "api.md": api_page.page(),
        REFERENCE / "flags.md": flags_page.page(),
        REFERENCE / "strategies.md": strategies_page.page(),
        CITATION: re.sub(r"(?m)^version: .*", f"version: {backtest.__version__}", citation),
    }


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, encoding="utf-8", newline="\n")
