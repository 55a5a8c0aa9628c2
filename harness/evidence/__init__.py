"""What a verdict rests on: the store, the three things that fill it, and the one way in which it is read."""
