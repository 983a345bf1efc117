"""Instances: the type, readers, generators and the catalogue."""
