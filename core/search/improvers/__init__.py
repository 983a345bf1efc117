"""Operators that work on the incumbent, the best cover so far."""
