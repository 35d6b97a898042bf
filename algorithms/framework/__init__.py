"""The base class, parameter definitions, and one run's values, log and results."""
