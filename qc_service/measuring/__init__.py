"""The queue of scans, their leases and correction, and the isolated child that runs the gauge."""
