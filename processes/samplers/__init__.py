"""Markov chain Monte Carlo samplers of one variable."""
