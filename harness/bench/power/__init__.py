"""The guard, and all that it works: supplies, pins and the source."""
