"""The one kriging system, the neighbour search, the ways to solve it, and the generators of random fields."""
