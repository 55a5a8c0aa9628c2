"""One waveform taken apart: its levels, edges, pulses and phases."""
