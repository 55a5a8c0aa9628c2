"""The released names of two functions that now live in `harness.selftest`."""
