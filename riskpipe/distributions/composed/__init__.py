"""Distributions that are made from others: mixed, spliced, truncated, mapped or capped."""
