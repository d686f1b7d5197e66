"""Several losses joined into one, and the form in which each is stored until then."""
