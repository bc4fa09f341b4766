"""Shipments: record and cancel them, and find where lots and heats went."""
