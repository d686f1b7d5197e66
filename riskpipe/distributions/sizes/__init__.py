"""The families of claim sizes."""
