"""The search of `BDOAPlus-v1`, whose steps are slices of equal work."""
