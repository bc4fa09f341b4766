"""Whether the service is working: signs of life, and metrics."""
