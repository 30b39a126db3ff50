"""Sampling until an interval is short enough, and planning how long that will take."""
