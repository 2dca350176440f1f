from types import SimpleNamespace

import pytest

from backtest.cli.main import main
from tests.samples import random_prices


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in this process, in an empty folder that holds prices.csv."""
    monkeypatch.chdir(tmp_path)
    random_prices(bars=160).to_csv("prices.csv")

    def call(line, *more, status=0):
        code = main([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        assert code == status, err
        return SimpleNamespace(out=out, err=err)

    return call
