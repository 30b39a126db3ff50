"""Intervals from independent pieces: observations, runs or regenerative cycles; for a mean or a quantile."""
