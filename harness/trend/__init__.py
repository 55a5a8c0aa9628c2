"""Following checks over many runs."""
