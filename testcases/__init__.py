"""What is asserted, one file a topic."""
