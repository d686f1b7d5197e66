"""Distributions fitted to samples."""
