"""What estimators and processes share: options, labels, formulas, plug-ins and the cache of kernels."""
