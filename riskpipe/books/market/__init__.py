"""Prices in, result tables out: returns, forecasts, backtests and portfolios."""
