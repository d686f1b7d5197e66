"""Risk measures, each written once for any distribution or sample of losses."""
