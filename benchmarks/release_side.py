"""Times solves in the checkout on PYTHONPATH, which may be an earlier release: a case a line."""

import json
import sys
import time
from typing import Any

import strategies
from benchmarks.common import simulated


def timed(name: str, parameters: dict[str, Any], bars: int, assets: int) -> tuple[float, Any]:
    """The least time of as many solves as fit in a second or two, and the optimum."""
    returns = simulated(bars, assets)
    strategies.create(name, **parameters).allocate(returns.iloc[:30, :40])  # for its imports
    times: list[float] = []
    while len(times) < 15 and sum(times) < 1.5:
        start = time.process_time()
        found = strategies.create(name, **parameters).allocate(returns)
        times.append(time.process_time() - start)
    return min(times), found.objective


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(timed(*json.loads(line))), flush=True)
