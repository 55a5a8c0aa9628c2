"""Measurements of speed, memory and trustworthiness. Each module is run by itself."""
