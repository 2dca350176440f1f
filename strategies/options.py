"""The parameters that the built-in strategies share.

They are declared apart from the numerics so that the command line can list them at once.
"""

from collections.abc import Mapping
from typing import Any, Literal

from strategies.errors import InputError
from strategies.parameters import Configured, Unset, parameter, reclaimable

MOST_LEVERAGE = 10


class Group(Configured):
    """Limits on the total weight of some assets. A side that is not given has no limit.

    >>> Group(label="tech", assets=["AAPL", "MSFT"], max=0.3).assets
    ('AAPL', 'MSFT')
    """

    label: str
    assets: tuple[str, ...]
    min: float = parameter(Unset(0), at_least=-MOST_LEVERAGE, at_most=MOST_LEVERAGE)
    max: float = parameter(Unset(1), at_least=-MOST_LEVERAGE, at_most=MOST_LEVERAGE)

    def __post_init__(self) -> None:
        for side in ("min", "max"):
            if getattr(self, side) is None:
                object.__setattr__(self, side, self.parameters[side].default)
        super().__post_init__()
        object.__setattr__(self, "assets", tuple(map(str, self.assets)))
        given = not isinstance(self.min, Unset) and not isinstance(self.max, Unset)
        if given and self.min > self.max:
            raise InputError(
                f"Group {self.label!r} has min {self.min:g} above max {self.max:g}. Swap them."
            )


class MandateOptions(Configured):
    min_weight: float = parameter(
        0.0, "least weight of each asset; below 0 allows shorts", at_least=-MOST_LEVERAGE, at_most=1
    )
    max_weight: float = parameter(
        1.0, "greatest weight of each asset", above=0, at_most=MOST_LEVERAGE
    )
    groups: tuple[Group, ...] = parameter((), "limits on groups of assets, from a file")
    max_turnover: float | None = parameter(
        None, "cap on buys plus sells at a rebalance, as a share of the portfolio", at_least=0
    )
    max_gross: float | None = reclaimable(
        parameter(
            None,
            "cap on the sum of absolute weights: 1.6 for 130/30",
            above=0,
            at_most=MOST_LEVERAGE,
        )
    )
    net: float = reclaimable(
        parameter(1.0, "sum of the weights; the rest is cash", at_least=0, at_most=1)
    )
    min_return: float | None = reclaimable(
        parameter(None, "floor on the scenarios' mean return per bar")
    )


class ScenarioOptions(Configured):
    scenarios: Any = reclaimable(
        parameter(
            "historical",
            "what the model is centred on: historical, or filtered to today's volatility",
        )
    )
    relative: bool = reclaimable(parameter(False, "measure the loss against --benchmark"))


class CovarianceOptions(Configured):
    shrinkage: Literal["ledoit_wolf", "correlation", "none"] = reclaimable(
        parameter(
            "ledoit_wolf",
            "of the covariance in min_variance and the Mahalanobis norm; correlation keeps each "
            "asset's variance",
        )
    )


class RiskOptions(Configured):
    eta: float = parameter(
        0.5, "weight on the mean loss: 1 is risk-neutral, 0 is pure CVaR", at_least=0, at_most=1
    )
    alpha: float = parameter(0.05, "tail mass of CVaR: 0.05, not 0.95", above=0, at_most=1)
    trade_cost: float | Literal["auto"] = parameter(
        0.0,
        "charge in the objective per unit traded, per bar; auto spreads --cost-bps over the "
        "holding period",
        at_least=0,
    )
    frontier_share: float | None = reclaimable(
        parameter(
            None,
            "floor on the mean return, from the optimum's own (0) to the highest possible (1)",
            at_least=0,
            at_most=1,
        )
    )


class BallOptions(Configured):
    epsilon: float | Literal["auto"] = parameter(
        "auto", "radius of the ambiguity set; auto applies the rule to each window", at_least=0
    )
    rule: Any = parameter(
        "shrunk",
        "how auto picks the radius: shrunk, kfold, holdout, bootstrap, closed_form or penalty",
    )
    norm: Literal["1", "2", "inf", "mahalanobis"] = parameter(
        "1", "ground norm of the Wasserstein distance (2 for wdro_ellipsoid)"
    )
    method: Literal["auto", "theorem1"] = parameter(
        "auto", "theorem1 forgoes the exact shortcuts: the same optimum, slowly"
    )


class ShapeOptions(Configured):
    size: float | Literal["auto"] = parameter(
        "auto", "size of the support; auto is 1.5 times the smallest that holds the window", above=0
    )
    center: float | Literal["mean"] | Mapping[str, float] = parameter(
        0.0, "centre of the support; -1 gives the paper's sets"
    )
    scale: float | Literal["std"] | Mapping[str, float] = parameter(
        1.0, "per-asset scale of the support; std is the window's volatility", above=0
    )
