"""Readings of signals that do not change during the capture."""
