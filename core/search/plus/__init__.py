"""The search behind `BDOAPlus-v0`: presolve, a Lagrangian core, and stronger operators."""
