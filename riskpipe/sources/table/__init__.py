"""From cells to rows of data under their headings."""
