"""The population, the Dream Optimization Algorithm that moves it, and binarization."""
