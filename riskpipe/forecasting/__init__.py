"""One-day forecasts of VaR and ES from filtered returns, and their backtests."""
