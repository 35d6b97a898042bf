"""The estimators of one variable, with their validation and their weights."""
