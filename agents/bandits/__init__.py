"""Bandits: agents that learn within one episode. One selection scheme to a file."""
