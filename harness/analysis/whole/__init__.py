"""Readings that need every phase of a capture."""
