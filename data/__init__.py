"""The demo's books and their data."""
