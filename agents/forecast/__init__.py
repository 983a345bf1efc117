"""The selector `forecast`: one network for any repairs."""
