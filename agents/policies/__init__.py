"""Trained policies: running, loading and exporting them. Only `sb3` needs torch."""
