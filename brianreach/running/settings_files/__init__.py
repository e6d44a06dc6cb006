"""TOML files that stand for a command line, so that a run can be repeated."""
