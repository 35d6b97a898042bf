"""The model given its observations: the conditioned field, and ensembles of its realisations."""
