import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of vendor data, which cannot be distributed with the project."""
    folder = os.environ.get("BACKTEST_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs vendor data: set BACKTEST_TEST_DATA to its folder")
    return Path(folder)
