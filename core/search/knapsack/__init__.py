"""The repairs of the multidimensional knapsack."""
