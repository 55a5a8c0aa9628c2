"""Random boards with known truth, saved as a scope would save them, and judged by `panelhil check`."""
