"""What users' programs depend on. A name may be added here, and never taken away."""

import pytest

import backtest
import data_loaders
import strategies
import strategies.parameters
from backtest.options.commands import COMMANDS

PUBLIC = {
    backtest: """Advice Experiment Frontier Holdings Replication Result SettingsError Sweep Track
        compare experiment frontier load read_bounds read_groups read_holdings replicate run solve
        sweep""",
    data_loaders: """DataError Market ReadOptions UNIVERSES download example from_prices
        from_returns read_benchmark read_prices read_returns read_risk_free to_currency""",
    strategies: """Allocation Box Budget ConicSupport Constrained Context Ellipsoid Group
        HermitianSemidefinite InputError Lorentz MeanCVaR Minimiser NonNegative Polytope
        RadiusCVaR RadiusRule Reweighting ScenarioModel Semidefinite SolveError Strategy
        StrategyError Support Terms WassersteinCVaR Window WorstCase available
        check_strategy create from_estimator load_plugin parameter""",
}
FLAGS = """against alpha asset_column assets band bar baselines benchmark benchmark_units borrow_bps
    bounds capital cash center column config cost_bps costs currencies currency data datasets
    date_column date_order decimal delist_after delisting_return encoding end epsilon eta expanding
    expected_returns expected_returns_units figures frontier_share fx fx_base grid groups holdings
    holdings_columns ignore impact in_sample jobs json lag lot max_age max_assets max_gross
    max_participation max_turnover max_weight members method min_position min_return min_weight net
    norm one_at_a_time orders out plugin points prices rebalance refresh relative replicates
    resample resume returns risk_band risk_free risk_free_units risk_target rule sample_assets
    sample_years scale scenarios scheduler seed sheet shrinkage signal size skill start strategy
    table tearsheets tickers time_limit trade_cost units universe volume_units volumes weights
    window worst_case"""


@pytest.mark.parametrize("package", PUBLIC, ids=lambda package: package.__name__)
def test_the_public_names(package):
    assert sorted(package.__all__) == PUBLIC[package].split()
    assert all(getattr(package, name) for name in package.__all__)


def test_the_names_that_releases_had_in_strategies_parameters():
    names = """Automatic C Configured Parameter Unset built_in how_to_declare named_by_caller
        names_of option parameter parameters_of plain reclaimable reclaimed unknown"""
    assert set(names.split()) <= vars(strategies.parameters).keys()


def test_the_flags():
    assert (
        sorted({name for command in COMMANDS.values() for name in command.flags}) == FLAGS.split()
    )
