"""The declared versions, against one another and against what the installed libraries need."""

import tomllib
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
LINES = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
PINS = dict(line.split("==") for line in LINES if not line.startswith("#"))
DECLARED = SpecifierSet(PROJECT["requires-python"])
PYTHONS = list(DECLARED.filter(f"3.{minor}.0" for minor in range(40)))


def installed_at_their_pins():
    return [
        each
        for each in metadata.distributions()
        if PINS.get(canonicalize_name(each.name)) == each.version
    ]


def test_every_pin_installs_on_the_first_release_of_each_declared_python():
    refusals = [
        (each.name, python)
        for each in installed_at_their_pins()
        for python in PYTHONS
        if python not in SpecifierSet(each.metadata.get("Requires-Python", ""))
    ]
    assert not refusals


def test_every_requirement_has_a_floor_and_admits_its_pin():
    extras = [line for lines in PROJECT["optional-dependencies"].values() for line in lines]
    for requirement in map(Requirement, PROJECT["dependencies"] + extras):
        assert any(each.operator == ">=" for each in requirement.specifier), requirement
        pin = PINS.get(canonicalize_name(requirement.name))
        assert pin is None or pin in requirement.specifier, requirement


def test_the_readme_names_the_declared_pythons():
    first, last = (python.removesuffix(".0") for python in (PYTHONS[0], PYTHONS[-1]))
    assert f"Python {first} to {last}" in (ROOT / "README.md").read_text("utf-8")
