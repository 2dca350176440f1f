"""The parameters that the built-in strategies share.

They are declared apart from the numerics so that the command line can list them at once.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

from strategies.errors import InputError
from strategies.parameters import (
    Configured,
    Parameter,
    Unset,
    named_by_caller,
    option,
    parameter,
    reclaimable,
)
from strategies.traits import ANY_TEXT, Holds, Shapes

MOST_LEVERAGE = 10

# What the cells of a table by asset may hold.
_NUMBER = Parameter("", Configured, default=None, words=(), kinds=(float,))
_WEIGHT = replace(_NUMBER, at_least=-MOST_LEVERAGE, at_most=MOST_LEVERAGE)


class Group(Configured):
    """Limits on the total weight of some assets. A side that is not given has no limit.

    With a ``loading`` for each asset, such as its beta, the limits are on the sum of the weights
    times the loadings. Give the loadings by asset, or in the order of ``assets``.

    Args:
        label: The group's name in messages and reports.
        assets: The names of the assets in the group.
        min: The least total weight of the group.
        max: The greatest total weight of the group.
        loading: What each asset's weight is multiplied by in the total. The default is 1.

    >>> Group(label="tech", assets=["AAPL", "MSFT"], max=0.3).assets
    ('AAPL', 'MSFT')
    >>> beta = Group(label="beta", loading={"AAPL": 1.2, "KO": 0.6}, max=0.9)
    >>> beta.assets, beta.loading
    (('AAPL', 'KO'), (1.2, 0.6))
    """

    label: str
    assets: tuple[str, ...] = ()
    min: float = Unset(0)
    max: float = Unset(1)
    loading: Mapping[str, float] | tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        for side in ("min", "max"):
            if getattr(self, side) is None:
                object.__setattr__(self, side, self.parameters[side].default)
        super().__post_init__()
        object.__setattr__(self, "assets", tuple(map(str, self.assets)))
        if self.loading is None:
            if "assets" not in named_by_caller(self):
                raise InputError(f"Group {self.label!r} needs assets, or a loading by asset.")
            for side in ("min", "max"):
                replace(_WEIGHT, name=side).convert(getattr(self, side))
        else:
            loadings = self._checked_loadings(self.loading)
            object.__setattr__(self, "assets", tuple(loadings))
            object.__setattr__(self, "loading", tuple(loadings.values()))
        given = not isinstance(self.min, Unset) and not isinstance(self.max, Unset)
        if given and self.min > self.max:
            raise InputError(
                f"Group {self.label!r} has min {self.min:g} above max {self.max:g}. Swap them."
            )

    def describe(self) -> dict[str, Any]:
        values = super().describe()
        if self.loading is None:
            del values["loading"]
            return values
        return {name: None if isinstance(each, Unset) else each for name, each in values.items()}

    def _checked_loadings(self, given: Mapping[str, float] | tuple[float, ...]) -> dict[str, float]:
        name = f"loading in group {self.label!r}"
        if not isinstance(given, Mapping):
            if not len(given) == len(self.assets) == len(set(self.assets)):
                raise InputError(f"Give one {name} for each of its assets, and each asset once.")
            given = dict(zip(self.assets, given, strict=True))
        loadings = by_asset(name, given, _NUMBER)
        for asset in self.assets:
            if asset not in loadings:
                raise InputError(f"{asset} has no {name}. Give one for each of its assets.")
        return {asset: loadings[asset] for asset in self.assets or loadings}


def by_asset(name: str, table: Mapping[Any, Any], kind: Parameter = _WEIGHT) -> dict[str, float]:
    """The table's numbers, checked, in the order of the assets' names."""
    checked = {}
    for asset, value in table.items():
        if isinstance(value, Mapping):
            raise InputError(
                f"The {name} of {asset} is a table, not a number. In TOML, put a name that has a "
                'dot in quotes, as in "BRK.B".'
            )
        if str(asset) in checked:
            raise InputError(f"The {name} of {asset} is given twice. Give it once.")
        checked[str(asset)] = replace(kind, name=f"The {name} of {asset}").convert(value)
    return dict(sorted(checked.items()))


def checked_bounds(given: Any) -> dict[str, dict[str, float]]:
    """Return each asset's ``min`` and ``max``, from a mapping or a frame, without empty cells."""
    if hasattr(given, "iterrows"):
        frame = given.set_index("asset") if "asset" in given else given
        rows = [(asset, row.dropna().to_dict()) for asset, row in frame.iterrows()]
    elif isinstance(given, Mapping):
        rows = list(given.items())
    else:
        raise InputError(
            "bounds must be a table such as {'KO': {'min': 0.02, 'max': 0.1}}, as "
            f"backtest.read_bounds(path) gives, not {given!r}."
        )
    bounds = {}
    for asset, row in rows:
        if not isinstance(row, Mapping) or not row.keys() <= {"min", "max"}:
            raise InputError(f"The bounds of {asset} must be a min, a max or both, not {row!r}.")
        if str(asset) in bounds:
            raise InputError(f"The bounds of {asset} are given twice. Give them once.")
        bounds[str(asset)] = {
            side: replace(_WEIGHT, name=f"The {side} of {asset}").convert(row[side])
            for side in ("min", "max")
            if row.get(side) is not None
        }
    return dict(sorted(bounds.items()))


class MandateOptions(Configured):
    min_weight: float | Mapping[str, float] = option(
        0.0,
        "least weight of each asset; below 0 allows shorts",
        at_least=-MOST_LEVERAGE,
        at_most=1,
        accepts="float | Mapping[str, float] | pd.Series",
    )
    max_weight: float | Mapping[str, float] = option(
        1.0,
        "greatest weight of each asset",
        above=0,
        at_most=MOST_LEVERAGE,
        accepts="float | Mapping[str, float] | pd.Series",
    )
    bounds: Any = reclaimable(
        option(
            None,
            "table of asset, min and max, for assets with bounds of their own",
            holds=Holds.LIMITS,
            inline=ANY_TEXT,
            accepts="pd.DataFrame | Mapping[str, Mapping[str, float]] | str | Path | None",
        ),
        by_assignment=True,
    )
    groups: tuple[Group, ...] = option(
        (),
        "limits on the total weight of groups of assets, such as sectors",
        holds=Holds.LIMITS,
        own_reader=True,
        accepts="Sequence[Group] | str | Path",
    )
    max_turnover: float | None = option(
        None,
        "cap on buys plus sells at a rebalance, as a share of the portfolio",
        at_least=0,
        shapes=Shapes.TRADES,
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
    max_assets: int | None = reclaimable(
        parameter(None, "cap on the number of holdings", at_least=1), by_assignment=True
    )
    min_position: float | None = reclaimable(
        parameter(None, "least absolute weight of anything held", at_least=0, at_most=1),
        by_assignment=True,
    )
    time_limit: float | None = reclaimable(
        option(
            None,
            "seconds per decision, after which the method theorem1 takes its best choice of "
            "assets so far",
            above=0,
            tuning=True,
        ),
        by_assignment=True,
    )


_METHOD = (
    "how to solve; theorem1 is slow, since it forgoes the exact shortcuts and proves the choice of "
    "assets under --max-assets and --min-position"
)


class SearchOptions(Configured):
    """The ``method`` parameter of the optimisers that have no `BallOptions`.

    A plug-in may reclaim this one. The ``method`` of `BallOptions` is not reclaimable.
    """

    method: Literal["auto", "theorem1"] = reclaimable(
        option("auto", _METHOD, tuning=True), by_assignment=True
    )


class ScenarioOptions(Configured):
    scenarios: Any = reclaimable(
        option(
            "historical",
            "the returns that the model is centred on: historical, or filtered to today's "
            "volatility",
            accepts="ScenarioModel | str",
        )
    )
    relative: bool = reclaimable(parameter(False, "measure the loss against --benchmark"))


class CovarianceOptions(Configured):
    shrinkage: Literal["ledoit_wolf", "correlation", "none"] = reclaimable(
        option(
            "ledoit_wolf",
            "how the covariance is shrunk, in the strategies and the Mahalanobis norm that use "
            "one; correlation keeps each asset's variance",
            tuning=True,
        )
    )


class RiskOptions(Configured):
    eta: float = option(
        0.5,
        "weight on the mean loss in mean-CVaR: 1 is risk-neutral, 0 is pure CVaR",
        at_least=0,
        at_most=1,
        tuning=True,
    )
    alpha: float = option(
        0.05, "tail mass of CVaR: 0.05, not 0.95", above=0, at_most=1, tuning=True
    )
    trade_cost: float | Literal["auto"] = option(
        0.0,
        "charge in the objective per unit traded, per bar; auto spreads --cost-bps and --impact "
        "over the holding period",
        at_least=0,
        shapes=Shapes.TRADES,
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
    epsilon: float | Literal["auto"] = option(
        "auto",
        "radius of the ambiguity set; auto applies --rule to each window",
        at_least=0,
        tuning=True,
    )
    rule: Any = option(
        "shrunk",
        "how the radius is picked when --epsilon is auto: shrunk, kfold, holdout, bootstrap, "
        "closed_form or penalty; a rule's own parameters follow a colon, as in kfold:folds=3",
        tuning=True,
        accepts="RadiusRule | str",
    )
    norm: Literal["1", "2", "inf", "mahalanobis"] = option(
        "1", "ground norm of the Wasserstein distance (2 for wdro_ellipsoid)", tuning=True
    )
    method: Literal["auto", "theorem1"] = option("auto", _METHOD, tuning=True)


class RadiusOptions(Configured):
    """The parameters of the ambiguity sets that have a radius and are no Wasserstein ball."""

    epsilon: float | Literal["auto"] = option(
        "auto", BallOptions.parameters["epsilon"].help, at_least=0, tuning=True
    )
    rule: Any = option(
        "closed_form", BallOptions.parameters["rule"].help, tuning=True, accepts="RadiusRule | str"
    )


class ShapeOptions(Configured):
    size: float | Literal["auto"] = option(
        "auto",
        "size of the support, the set that returns may lie in; auto is 1.5 times the smallest "
        "that holds the window",
        above=0,
        tuning=True,
    )
    center: float | Literal["mean"] | Mapping[str, float] = option(
        0.0,
        "centre of the support, the set that returns may lie in; -1 gives the paper's sets",
        tuning=True,
    )
    scale: float | Literal["std"] | Mapping[str, float] = option(
        1.0,
        "per-asset scale of the support, the set that returns may lie in; std is the window's "
        "volatility",
        above=0,
        tuning=True,
    )
