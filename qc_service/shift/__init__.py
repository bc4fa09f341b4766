"""What QC works through in a shift: the lots of the day, the next lot number, and what waits for a person."""
