"""Jinja templates and their style sheet."""
