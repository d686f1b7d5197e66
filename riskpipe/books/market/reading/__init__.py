"""Prices and positions, from files."""
