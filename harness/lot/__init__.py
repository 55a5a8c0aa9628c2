"""Many units of one panel: their histories, their yield and the spread of their values."""
