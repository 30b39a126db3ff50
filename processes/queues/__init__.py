"""Queues and an inventory system, with the theory that the queues share."""
