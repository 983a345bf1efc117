"""What compiled code stands on: Numba, vector operations, random numbers, arrays and the clock."""
