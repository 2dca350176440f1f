"""A program written against the first release still runs, and still gets its numbers."""

import json
from pathlib import Path

import pytest

from tests.project.first_release.program import numbers

pytestmark = pytest.mark.slow

RELEASED = json.loads((Path(__file__).with_name("first_release") / "numbers.json").read_text())
# Where the optimum is flat, an interior-point solver fixes the weights only this closely.
CONIC = ("wdro_ellipsoid", "kl_dro", "moment_dro", "min_variance", "mahalanobis")


def test_its_numbers_have_not_drifted():
    found = numbers()
    assert found.keys() == RELEASED.keys()
    for name, expected in RELEASED.items():
        assert found[name][0] == pytest.approx(expected[0], abs=1e-7), name
        room = 2e-4 if name in CONIC else 1e-7
        assert found[name] == pytest.approx(expected, rel=1e-7, abs=room), name
