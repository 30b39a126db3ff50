"""Procedures that make their own choices from the data: within a run of fixed length, or of when to stop."""
