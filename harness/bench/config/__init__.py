"""The bench file. Nothing here connects to anything."""
