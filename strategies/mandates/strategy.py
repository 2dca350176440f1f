"""The base of strategies that optimise within limits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from strategies.contract.strategy import Strategy
from strategies.errors import InputError, MandateError
from strategies.mandates.mandate import Limit, Mandate
from strategies.options import Group, MandateOptions
from strategies.parameters import unknown


class MandatedStrategy(MandateOptions, Strategy):
    """A strategy that optimises within weight limits, group limits and a turnover cap."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_weight > self.max_weight:
            raise MandateError(
                f"min_weight {self.min_weight:g} is above max_weight {self.max_weight:g}. "
                "Lower the one or raise the other."
            )
        if not all(isinstance(group, Group) for group in self.groups):
            raise InputError("groups must be Group objects, as backtest.read_groups(path) gives.")

    @property
    def needs_held(self) -> bool:
        return self.max_turnover is not None

    def check_mandate(self, assets: pd.Index, investable: Iterable[pd.Index]) -> None:
        """Refuse unknown group members, and limits that none of the investable sets can meet."""
        for group in self.groups:
            for member in group.assets:
                if member not in assets:
                    raise InputError(f"Group {group.label!r}: {unknown('asset', member, assets)}")
        errors = []
        for each in investable:
            try:
                self._mandate(each)
            except MandateError as error:
                errors.append(error)
            else:
                return
        raise errors[-1]

    def _mandate(
        self, assets: pd.Index, held: pd.Series | None = None, trade_cost: float = 0.0
    ) -> Mandate:
        m = len(assets)
        start = _aligned(held, assets)
        # The first purchase trades everything, whatever is bought, so no cap applies to it.
        capped = self.max_turnover is not None and start.any()
        trades = capped or (trade_cost > 0 and held is not None)
        width = 2 * m if trades else m
        limits = list(self._weight_limits(assets, width))
        if trades:
            x, traded = (sparse.eye_array(m, width, k=k, format="csr") for k in (0, m))
            limits += [Limit("", x - traded, start), Limit("", -x - traded, -start)]
        if capped:
            total = sparse.csr_array([np.repeat([0.0, 1.0], m)])
            name = f"max_turnover {self.max_turnover:g}"
            limits.append(Limit(name, total, np.array([self.max_turnover])))
        mandate = Mandate(m, tuple(limits), np.repeat([0.0, trade_cost], [m, width - m]))
        if conflict := mandate.conflict():
            raise MandateError(
                f"No fully invested portfolio of the {m} investable assets meets "
                f"{' together with '.join(conflict)}. Loosen "
                f"{'one of these limits' if len(conflict) > 1 else 'that limit'}."
            )
        return mandate

    def _weight_limits(self, assets: pd.Index, width: int) -> Iterator[Limit]:
        def between(name: str, rows: sparse.csr_array, low: float, high: float) -> Iterator[Limit]:
            ones = np.ones(rows.shape[0])
            if low > 0:
                yield Limit(name.format("min", low), -rows, -low * ones)
            if high < 1:
                yield Limit(name.format("max", high), rows, high * ones)

        each = sparse.eye_array(len(assets), width, format="csr")
        yield from between("{}_weight {:g}", each, self.min_weight, self.max_weight)
        for group in self.groups:
            members = sparse.csr_array([assets.isin(group.assets).astype(float)]) @ each
            label = repr(group.label).replace("{", "{{").replace("}", "}}")
            yield from between("the {} {:g} of group " + label, members, group.min, group.max)


def _aligned(held: pd.Series | None, assets: pd.Index) -> np.ndarray:
    if held is None:
        return np.zeros(len(assets))
    held = pd.Series(held, dtype=float)
    strangers = held.index[held != 0].difference(assets)
    if len(strangers):
        raise InputError(f"held names {strangers[0]!r}, which is not a column of returns.")
    if not (held >= 0).all() or held.sum() > 1 + 1e-6:
        raise InputError("held must be long-only weights that sum to at most 1.")
    return held.reindex(assets, fill_value=0.0).to_numpy()
