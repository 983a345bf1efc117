"""Agents that choose operators."""
