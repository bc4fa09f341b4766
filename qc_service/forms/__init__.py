"""A lot's form and label: printing them, and knowing whose a scanned one is."""
