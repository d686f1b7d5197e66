"""The reserves book: a triangle or a loss run, and what is still to be paid."""
