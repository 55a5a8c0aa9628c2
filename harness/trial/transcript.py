"""See `harness.selftest.transcript`."""

from harness.selftest.transcript import read_transcript

__all__ = ["read_transcript"]
