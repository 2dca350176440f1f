"""What can go wrong between a window and its weights."""


class StrategyError(Exception):
    """The root of this package's errors."""


class InputError(StrategyError, ValueError):
    """A parameter, window, support or plug-in is at fault. The message gives the remedy."""


class MandateError(InputError):
    """No portfolio meets the limits. A backtest keeps its holdings on such a date."""


class SolveError(StrategyError):
    """No solver reached an accurate optimum. A backtest keeps its holdings on such a date."""
