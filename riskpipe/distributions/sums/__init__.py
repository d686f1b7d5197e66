"""Counts of claims, and their sums."""
