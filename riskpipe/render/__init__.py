"""Charts, HTML and mail, from a snapshot alone."""
