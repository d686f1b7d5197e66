"""The families of returns, each with a location and a scale."""
