"""The broker, the supervisor, repeated duties, logs, and what differs between systems."""
