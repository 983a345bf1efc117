"""The MIP solver HiGHS, and the proofs of optimality that `solve` gets from it."""
