# %% [markdown]
# # A tour of the Python API
# Run it as a script, or a cell at a time in an editor that knows `# %%`.

# %%
import tempfile

import backtest
import data_loaders
import strategies

prices = data_loaders.example().prices  # or any DataFrame of adjusted prices
returns = prices.pct_change().tail(252)

# %% One window: the weights, the certificate, and the distribution that attains it.
box = strategies.create("wdro_box", epsilon=1e-3)
allocation = box.allocate(returns)
print(allocation.weights.nlargest(5))
print("certificate", allocation.objective, "attained", box.worst_case(returns).value)

# %% A backtest. Each robust strategy gets its SAA twin, and 1/N is added.
maha = strategies.create("wdro", norm="mahalanobis", rule="closed_form", label="maha")
result = backtest.run(prices, [box, maha], start="2019-01-01", rebalance="monthly", cost_bps=5)
print(result.metrics[["cagr", "sharpe", "cvar", "turnover"]])
print(result.comparisons[["strategy", "baseline", "measure", "p_adjusted", "verdict"]])
print(result.tracks["maha"].diagnostics.tail(3))

# %% Save it with its report, and read it back.
with tempfile.TemporaryDirectory() as folder:
    result.save(folder, tearsheets=False)
    print(backtest.load(folder).returns.tail(3))

# %% How much does the radius matter?
grid = {"epsilon": [0, 1e-4, 1e-3, 1e-2]}
print(backtest.sweep(prices, box, grid, start="2019-01-01").table[["epsilon", "mean_cvar"]])

# %% Today's orders under a mandate.
energy = strategies.Group(label="energy", assets=("CVX", "XOM", "RRC"), max=0.1)
mandated = strategies.create("wdro_box", max_weight=0.15, groups=(energy,), trade_cost="auto")
holdings = backtest.Holdings(shares={"AAPL": 400, "XOM": 300}, cash=25_000)
print(backtest.solve(prices, mandated, holdings=holdings).orders)
