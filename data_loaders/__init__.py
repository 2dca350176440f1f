"""Files, data frames and Yahoo Finance, read into one checked table of prices.

Names load on first use, so importing the package does not import pandas.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
