"""Pure functions from waveforms to readings."""
