"""Figures. Each function returns a matplotlib Figure, and leaves the global style alone."""
