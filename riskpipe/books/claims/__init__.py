"""Claims in, result tables out: severity, frequency, annual loss and its reinsurance."""
