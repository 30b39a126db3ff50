"""Estimators of the spectrum at frequency 0: lag windows and cosine series."""
