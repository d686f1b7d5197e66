"""Immutable Parquet snapshots."""
