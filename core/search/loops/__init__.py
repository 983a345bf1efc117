"""The search behind each env id, with its list of operators."""
