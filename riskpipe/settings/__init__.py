"""The validated contents of riskpipe.toml."""
