"""Intervals from users' own output files."""
