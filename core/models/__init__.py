"""The model's ingredients: variograms and their text, covariances, trends and transforms."""
