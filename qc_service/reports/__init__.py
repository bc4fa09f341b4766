"""What leaves the service as a file: lists of lots, and the inspection certificate."""
