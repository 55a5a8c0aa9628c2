"""The scopes and their probes."""
