"""Transports. Each has a deadline, logs every byte, and starts afresh after a fault."""
