"""Repair operators, which complete a set of columns to a cover, and the kernel that runs them."""
