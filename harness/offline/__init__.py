"""Judging files: saved captures, EDID dumps, and the waveforms of an earlier run."""
