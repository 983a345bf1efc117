"""What the agent sees of each env id's search."""
