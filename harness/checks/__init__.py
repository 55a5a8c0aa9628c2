"""From a row to a verdict: how it is measured, what that needs, under which conditions, and the judge."""
