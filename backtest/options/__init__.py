"""The options of each command, the same as flags, TOML keys and keyword arguments."""
