"""Sum a study up as one Dataset, and compare its estimators."""
