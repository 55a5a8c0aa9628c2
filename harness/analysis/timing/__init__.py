"""Intervals between the edges of two signals, in one capture or across two."""
