"""The kinds of check, one file a topic."""
