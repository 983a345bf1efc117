"""What comes before and after the study `learning`: tuning, training, headroom and plots."""
