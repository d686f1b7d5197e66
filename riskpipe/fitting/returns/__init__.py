"""Fits to returns: one sample, rolling windows and resamples."""
