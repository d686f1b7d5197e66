"""The validated contents of riskpipe.toml."""

DEFAULT_STORE = "riskpipe-store"
