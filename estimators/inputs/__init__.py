"""From what a user passes to observations that every estimator can read, or to an error that says what to change."""
