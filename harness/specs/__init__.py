"""Panel files and the limits in them."""
