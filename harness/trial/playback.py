"""See `harness.selftest.playback`."""

from harness.selftest.playback import replay

__all__ = ["replay"]
