"""The one home of the version. The build and CITATION.cff take it from here."""

__version__ = "0.3.2"
