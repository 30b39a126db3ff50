"""Procedures built on the estimators: the default interval, stopping rules, planning and tests for initial bias."""
