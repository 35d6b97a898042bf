"""Experimental variograms, in all directions and down wells."""
