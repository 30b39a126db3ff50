"""Intervals for a run of fixed length that leave nothing to choose."""
