"""Every view of a run record."""
