"""The reference comes from the code, and leaves nothing out."""

import inspect
import pydoc
import re
from dataclasses import dataclass

import pytest
import yaml
from IPython.core.completer import IPCompleter, provisionalcompleter

import backtest
import strategies
from backtest.cli.main import main
from backtest.options.commands import COMMANDS, OPTIONS
from backtest.options.reading import accepted
from strategies.ambiguity.scenarios import SCENARIO_MODELS
from strategies.radius import RULES
from tests.samples import random_prices
from tools import generate, strategies_page, surface

STUDIES = [name for name in COMMANDS if "strategy" in COMMANDS[name].flags]


class Tilted(strategies.WassersteinCVaR):
    """A plug-in."""

    power: float = strategies.parameter(2.0, "strength of the tilt", above=0)
    lookback: int = 60


@dataclass
class Careless:
    """A class that documents only some of itself.

    Attributes:
        told: It is described.
        gone: It no longer exists.
    """

    told: int
    untold: int

    @property
    def silent(self) -> int:
        return 0

    def scaled(self, factor: float) -> float:
        """Scale it."""
        return factor


def test_the_generated_files_are_current():
    stale = [
        path.name for path, text in generate.files().items() if path.read_text("utf-8") != text
    ]
    assert not stale, "Run python -m tools.generate"


@pytest.mark.parametrize("package", surface.PACKAGES, ids=lambda package: package.__name__)
def test_every_argument_attribute_and_result_is_documented(package):
    things = {name: each for name, each in surface.public(package).items() if callable(each)}
    assert [gap for name in things for gap in surface.undocumented(name, things[name])] == []


def test_every_built_in_strategy_rule_and_scenario_model_is_documented():
    for classes in (strategies.available(), RULES.classes, SCENARIO_MODELS.classes):
        for name, cls in strategies_page.built_in(classes).items():
            assert list(surface.undocumented_fields(name, cls)) == []


def test_the_check_finds_what_is_left_out(monkeypatch):
    monkeypatch.setattr("tools.source.PACKAGES", (__name__.partition(".")[0], "strategies"))
    assert set(surface.undocumented("it", Careless)) == {
        "it: argument untold",
        "it: attribute untold",
        "it: gone does not exist",
        "it.silent: summary",
        "it.scaled: argument factor",
        "it.scaled: result",
    }
    assert list(surface.undocumented_fields("it", Tilted)) == ["it: argument lookback"]


def test_each_flags_help_stands_alone():
    texts = [each.help for each in OPTIONS.values()]
    texts += [text for command in COMMANDS.values() for text in command.meanings.values()]
    leaning = re.compile(r"^of |\b(such an?|those|these|the same for|above|below)\b(?! 0| every)")
    assert [text for text in texts if not text or leaning.search(text)] == []


@pytest.mark.parametrize("command", STUDIES)
def test_help_and_the_signature_show_every_option(command):
    function = getattr(backtest, command)
    shown = re.findall(r"^ +(\w+): ", pydoc.render_doc(function, renderer=pydoc.plaintext), re.M)
    assert set(shown) >= accepted(command).keys()
    assert (
        inspect.signature(function).parameters.keys() - {"strategies"} == accepted(command).keys()
    )
    with pytest.raises(strategies.InputError, match="Did you mean 'window'"):
        function(windw=20)


def test_the_defaults_in_the_signature_are_those_of_a_run():
    given = {
        "prices": random_prices(bars=50),
        "strategies": "wdro_adaptive",
        "window": 20,
        "jobs": 1,
    }
    call = inspect.signature(backtest.run).bind(**given)
    call.apply_defaults()
    assert backtest.run(**call.arguments).returns.equals(backtest.run(**given).returns)


def test_a_plug_ins_constructor_shows_its_parameters():
    signature = inspect.signature(Tilted)
    assert list(signature.parameters) == list(Tilted.parameters)
    assert signature.parameters["power"].default == 2
    text = " ".join(Tilted.__doc__.split())
    assert text.startswith("A plug-in.")
    assert "power: Strength of the tilt. It takes a number (above 0). The default is 2." in text
    assert "epsilon: Radius of the ambiguity set" in text


def test_a_strategy_that_can_be_called_keeps_the_signature_of_the_call():
    class Callable(strategies.Strategy):
        def __call__(self, returns): ...

    assert list(inspect.signature(Callable()).parameters) == ["returns"]


@pytest.mark.parametrize("use_jedi", [False, True])
@pytest.mark.parametrize(
    ("line", "word"), [("backtest.run(max_part", "max_participation="), ("Tilted(eps", "epsilon=")]
)
def test_ipython_completes_the_keywords(line, word, use_jedi):
    completer = IPCompleter(namespace={"backtest": backtest, "Tilted": Tilted}, use_jedi=use_jedi)
    with provisionalcompleter():
        assert word in [each.text for each in completer.completions(line, len(line))]


def test_the_version_is_the_same_everywhere(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["--version"])
    assert stop.value.code == 0
    assert capsys.readouterr().out == f"wasserstein-backtest {backtest.__version__}\n"
    assert yaml.safe_load(generate.CITATION.read_text("utf-8"))["version"] == backtest.__version__
    assert backtest.provenance.versions()["wasserstein-backtest"] == backtest.__version__
