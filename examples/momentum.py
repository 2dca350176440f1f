"""Forecasts of your own: last year's winners, as scores for a robust portfolio.

python examples/momentum.py
"""

import pandas as pd

import backtest
import data_loaders


def momentum(prices: pd.DataFrame) -> pd.DataFrame:
    """The return over the last twelve months, without the latest. Each row uses only its past."""
    return prices.shift(21) / prices.shift(252) - 1


def main() -> None:
    prices = data_loaders.example().prices
    result = backtest.run(
        prices,
        "wdro_adaptive",
        signal=momentum(prices),
        skill=0.05,
        frontier_share=0.4,  # or the forecasts would barely move the weights
        start="2018-01-01",
    )
    print(result)
    print(f"Realised skill: {result.skill['skill'].mean():.3f}")
    print(*result.warnings, sep="\n")


if __name__ == "__main__":
    main()
