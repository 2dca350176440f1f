import json
from pathlib import Path

import pandas as pd
import pytest

import strategies


@pytest.mark.parametrize("method", ["auto", "theorem1"])
@pytest.mark.slow
def test_known_answers(real_data, method):
    answers = pd.read_csv(real_data / "known_answers.csv", dtype={"norm": str})
    assert len(answers) == 42
    for row in answers.itertuples():
        prices = pd.read_csv(real_data / row.prices, index_col=0, parse_dates=True)
        returns = prices.loc[: row.end].pct_change().tail(row.window)
        shape = {} if row.strategy == "wdro" else {"size": row.size, "center": row.center}
        model = {"norm": row.norm, "epsilon": row.epsilon, "eta": row.eta, "alpha": row.alpha}
        found = strategies.create(row.strategy, method=method, **model, **shape).allocate(returns)
        assert found.objective == pytest.approx(row.objective, abs=1e-6), row
        assert found.support_binds == row.support_binds, row


RSOME = json.loads(Path(__file__).with_name("rsome_optima.json").read_text("utf-8"))


@pytest.mark.parametrize("case", RSOME["cases"], ids=lambda case: case["name"])
def test_the_optima_of_rsome_which_derives_each_dual_itself(case):
    parameters = {key: case[key] for key in case.keys() - {"name", "objective", "weights"}}
    model = strategies.create(case["name"], **parameters)
    returns = pd.DataFrame(RSOME["returns"], columns=list("ABC"))
    found = model.allocate(returns)
    assert found.objective == pytest.approx(case["objective"], abs=1e-8)
    assert found.weights.tolist() == pytest.approx(case["weights"], abs=1e-4)
    assert model.worst_case(returns).value == pytest.approx(case["objective"], abs=1e-8)
