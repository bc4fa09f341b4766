"""Demo lots. Their results are simulated, and go through the same use cases and workers as real ones."""
