"""A whole company: its books' one-year losses, joined and set against its own funds."""
