"""Geometry, contact resistance and heat transfer: plain functions and frozen dataclasses, with no I/O."""
