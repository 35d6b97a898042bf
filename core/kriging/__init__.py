"""One kriging system, its two solvers, and the estimators made from them."""
