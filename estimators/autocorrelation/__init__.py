"""Estimators that sum the autocovariances by a rule, or fit a model to them."""
