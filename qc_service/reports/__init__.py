"""What leaves the service as a file: lists of lots, and a lot's internal report."""
