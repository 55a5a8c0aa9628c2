"""The kinds of check, one file a topic. Nothing outside these files treats a check by its id."""
