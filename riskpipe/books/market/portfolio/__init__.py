"""A book with positions: their value, their risk, and where it comes from."""
