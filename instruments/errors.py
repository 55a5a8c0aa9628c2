"""Failures of the bench. They say nothing of the unit under test."""


class BenchError(Exception):
    """An instrument refused a command, or did not do what it was told."""


class LinkError(BenchError):
    """A reply was missing, short, late or unreadable."""
