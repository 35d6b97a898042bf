"""Faults as an ingredient of the kriging system: random throws, or blocks that are kriged apart."""
