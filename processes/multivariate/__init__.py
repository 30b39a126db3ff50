"""Processes whose observations are vectors."""
