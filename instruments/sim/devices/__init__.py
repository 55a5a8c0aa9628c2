"""What each simulated instrument says on the wire. No code is shared with the drivers."""
