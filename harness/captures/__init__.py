"""Readers for the files that scopes and logic analysers save."""
