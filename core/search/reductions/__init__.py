"""Rules that make an instance smaller and keep an optimal cover."""
