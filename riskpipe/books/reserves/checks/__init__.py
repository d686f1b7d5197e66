"""The findings of a reserves book."""
