"""The validated contents of riskpipe.toml."""

DEFAULT_STORE = "riskpipe-store"
FIRST_YEAR, LAST_YEAR = 1700, 2200
