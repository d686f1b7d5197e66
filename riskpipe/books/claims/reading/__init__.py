"""Loss runs and exposure, from files."""
