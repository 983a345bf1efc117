"""The Lagrangian relaxation: its bound, the cores that it selects, and what a bound proves."""
