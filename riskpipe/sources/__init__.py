"""Files and Yahoo, read into validated tables."""
