"""A user's own agents, operators and metaheuristics: loading, identifying and isolating them."""
