"""Times skfolio. It runs in an environment of its own, whose cvxpy-base would overwrite cvxpy."""

import json
import sys
import time

import numpy as np
import skfolio
from skfolio.optimization import DistributionallyRobustCVaR, MeanRisk, ObjectiveFunction


def main(file: str, epsilon: str, repeats: str, limits: str) -> None:
    """Print the least time and the optimum of each model, with eta = 0.5 and alpha = 0.05."""
    returns, mandate = np.load(file), json.loads(limits)
    robust = DistributionallyRobustCVaR(wasserstein_ball_radius=float(epsilon), **mandate)
    plain = MeanRisk(ObjectiveFunction.MAXIMIZE_UTILITY, skfolio.RiskMeasure.CVAR, **mandate)
    found: dict[str, object] = {"version": skfolio.__version__}
    for name, model, count, sign in (("plain", plain, 7, -1), ("robust", robust, int(repeats), 1)):
        times = []
        for _ in range(count):
            start = time.process_time()
            model.fit(returns)
            times.append(time.process_time() - start)
        found[name] = [min(times), sign * model.problem_values_["objective"] / 2]
    print(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
