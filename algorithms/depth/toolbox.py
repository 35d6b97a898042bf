"""The algorithms of this group, in the order of the work."""

ALGORITHMS = ()
