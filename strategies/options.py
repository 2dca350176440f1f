"""The parameters that the built-in strategies share.

They are declared apart from the numerics so that the command line can list them at once.
"""

from collections.abc import Mapping
from typing import Any, Literal

from strategies.errors import InputError
from strategies.parameters import Configured, parameter


class Group(Configured):
    """Limits on the total weight of some assets: ``Group(label="tech", assets=[...], max=0.3)``."""

    label: str
    assets: tuple[str, ...]
    min: float = parameter(0.0, at_least=0, at_most=1)
    max: float = parameter(1.0, at_least=0, at_most=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min > self.max:
            raise InputError(
                f"Group {self.label!r} has min {self.min:g} above max {self.max:g}. Swap them."
            )


class MandateOptions(Configured):
    min_weight: float = parameter(0.0, "least weight of each asset", at_least=0, at_most=1)
    max_weight: float = parameter(1.0, "greatest weight of each asset", above=0, at_most=1)
    groups: tuple[Group, ...] = parameter((), "limits on groups of assets, from a file")
    max_turnover: float | None = parameter(
        None, "cap on buys plus sells at a rebalance, as a share of the portfolio", at_least=0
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


class BallOptions(Configured):
    epsilon: float | Literal["auto"] = parameter(
        "auto", "radius of the ambiguity set; auto applies the rule to each window", at_least=0
    )
    rule: Any = parameter(
        "shrunk", "how auto picks the radius: shrunk, kfold, holdout, bootstrap or closed_form"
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
