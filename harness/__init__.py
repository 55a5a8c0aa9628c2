"""Limits, analysis, bench safety, records and reports."""
