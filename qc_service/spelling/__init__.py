"""Numbers, times, names and encodings as people write them."""
