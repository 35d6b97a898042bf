"""How far an estimator can be trusted: its validations, and the checks of its model and its intervals."""
