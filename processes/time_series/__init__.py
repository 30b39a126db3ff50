"""Time series of one column: independent draws, linear models, GARCH and finite Markov chains."""
