"""Decisions about lots and mills: the verdict, control charts and calibration, with no I/O."""
