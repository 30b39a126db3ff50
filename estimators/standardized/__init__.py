"""Standardized time series: estimators from the bridge of each batch's partial sums."""
