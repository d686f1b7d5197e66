"""A claims book's reinsurance: the cover that it has, and the cover that it could buy."""
