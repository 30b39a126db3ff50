"""Estimators from the means of batches, side by side or overlapping."""
