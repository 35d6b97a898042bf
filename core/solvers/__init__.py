"""The one kriging system, the neighbour search, and the ways to solve it."""
