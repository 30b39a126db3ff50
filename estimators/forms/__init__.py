"""Quadratic forms in the data. Each knows its value on paths, its expectation, its variance and its matrix."""
