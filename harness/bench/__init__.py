"""The bench: its file, its guard, and the measurements made on it."""
