"""Signing a run off, and detecting changes made to it since."""
