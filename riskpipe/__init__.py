"""Market and claims risk: heavy-tailed fits, VaR and expected shortfall, premiums and reinsurance."""
