"""This package's one error."""


class SettingsError(ValueError):
    """A setting, folder or file that the user gave is at fault. The message gives the remedy."""
