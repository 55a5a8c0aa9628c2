"""Roles, links and drivers. Nothing here knows of limits or of pytest."""
