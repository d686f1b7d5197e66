"""One series of returns: its statistics, fitted tails, forecasts and backtests."""
