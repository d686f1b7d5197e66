"""A loss run: one row for each claim, for each of its valuations, or for each of its transactions."""
