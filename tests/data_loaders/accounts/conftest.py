import logging

import pytest


@pytest.fixture
def saved(tmp_path):
    """Write text to a file, and give its path."""

    def save(text, encoding="utf-8"):
        (tmp_path / "file.csv").write_bytes(text.encode(encoding))
        return tmp_path / "file.csv"

    return save


@pytest.fixture
def warnings(caplog, monkeypatch):
    """What has been logged as a warning so far."""
    monkeypatch.setattr(logging.getLogger("backtest"), "propagate", True)
    return lambda: [each.message for each in caplog.records if each.levelname == "WARNING"]
