"""The grid formats of mapping programs, one in each file."""
