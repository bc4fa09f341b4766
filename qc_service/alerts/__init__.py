"""Alerts: the outbox, the channels that they go to, and their delivery."""
