"""``python -m backtest``."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # `python -m` puts the working folder first on the path, where a user's own strategies.py or
    # reports/ would hide the packages of the same names.
    here = Path.cwd().resolve()
    if here != Path(__file__).resolve().parents[1] and Path(sys.path[0]).resolve() == here:
        sys.path.append(sys.path.pop(0))

    from backtest.cli.main import script

    script()
