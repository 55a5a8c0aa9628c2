"""A bench file's simulated twin."""
