"""The operator's page, and the runs that it starts."""
