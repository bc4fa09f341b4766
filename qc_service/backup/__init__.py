"""A whole plant in one file, and back. `archive` describes the format."""
