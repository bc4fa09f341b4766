"""A whole plant in one file, and back. docs/operations.md describes the format."""
