"""Fingerprints of what a result was made from."""

from backtest.provenance.fingerprints import (
    UserCode,
    digest,
    identity,
    package_code,
    series_digest,
    state_aside,
    user_code,
    versions,
)

__all__ = [
    "UserCode",
    "digest",
    "identity",
    "package_code",
    "series_digest",
    "state_aside",
    "user_code",
    "versions",
]
