"""Demo lots. Their scans are simulated, and go through the same workers as real ones."""
