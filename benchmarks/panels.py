"""The panels of experiments/evidence.toml, for the scripts that study them further."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import data_loaders
from benchmarks.common import ROOT
from data_loaders import Market, ReadOptions, read_prices, read_returns

READERS = {"prices": read_prices, "returns": read_returns}
OF_THE_READER = ("bar", "units")


def panels(data: Path | None) -> Iterator[tuple[str, Market, dict[str, Any]]]:
    """Yield each panel's name, prices and settings. Without a folder, only the bundled one."""
    config = tomllib.loads((ROOT / "experiments" / "evidence.toml").read_text("utf-8"))
    for name, settings in config["datasets"].items():
        source = next((each for each in READERS if each in settings), None)
        if source is None:
            yield name, data_loaders.example(), settings
        elif data is not None:
            file = data / settings.pop(source)
            assets = settings.pop("assets", None)
            reading = {each: settings.pop(each) for each in OF_THE_READER if each in settings}
            yield name, READERS[source](file, ReadOptions(**reading), assets=assets), settings
