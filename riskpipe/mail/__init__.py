"""Sends mail over SMTP."""
