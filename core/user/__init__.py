"""A user's own agents, operators and metaheuristics: loading, describing and isolating them."""
