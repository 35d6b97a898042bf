"""Wells together with seismic: the joint model, and the estimators that use it."""
