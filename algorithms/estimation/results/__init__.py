"""What an estimator gives besides its maps: the validation, the weights at a point, and the throws."""
