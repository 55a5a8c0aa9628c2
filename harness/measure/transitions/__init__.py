"""Making the source go through a transition while the scopes record."""
