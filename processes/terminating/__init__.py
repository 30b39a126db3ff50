"""Terminating models, which give one independent observation for each replication."""
