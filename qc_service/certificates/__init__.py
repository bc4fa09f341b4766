"""The certificate that goes to the customer: issuing it, its wording, and its PDF."""
