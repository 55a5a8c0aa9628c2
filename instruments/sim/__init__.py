"""The simulated bench: one electrical model behind wire-level instruments."""
