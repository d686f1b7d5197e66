"""Fits to claims: their sizes, their tail and their number."""
