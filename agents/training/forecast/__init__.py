"""Trains the agent `forecast`."""
