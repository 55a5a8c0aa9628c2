"""One module a driver."""
