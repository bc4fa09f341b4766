"""Users, their log-ins, and API tokens."""
