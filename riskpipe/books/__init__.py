"""The kinds of book. Each has a folder, and the machinery knows them only through `kind.py`."""
