"""Synthetic faults, and surfaces that step at them, on a square of 1,000."""

import numpy as np

from stratakrig.core import Faults, Grid

from . import QUIET

SQUARE = Grid(0, 1000, 25, 25, 40, 40)
ACROSS = np.array([(480.0, -50), (520.3, 400), (490, 1050)])
SHORT = np.array([(200.0, 200), (450, 520), (800, 760)])


def network(*traces, **options):
    return Faults(traces, SQUARE, **{"progress": QUIET, **options})


def random_traces(seed, count=8):
    """Wandering lines that cross, end on each other by chance, and leave the square."""
    random = np.random.default_rng(seed)
    headings = random.uniform(0, 7, (count, 1)) + random.normal(0, 0.3, (count, 6)).cumsum(axis=1)
    lines = random.uniform(0, 1000, (count, 2)) @ [[1], [1j]] + (110 * np.exp(1j * headings)).cumsum(axis=1)
    return list(np.stack([lines.real, lines.imag], axis=-1))


def scattered(count, seed=0):
    return np.random.default_rng(seed).uniform(5, 995, (count, 2))


def smooth(xy):
    return 2000 + 12 * np.sin(xy[:, 0] / 260) + 9 * np.cos(xy[:, 1] / 210 + xy[:, 0] / 500)


def east_of(xy):
    return xy[:, 0] > np.interp(xy[:, 1], ACROSS[:, 1], ACROSS[:, 0])


def stepped(xy, throw=40):
    return smooth(xy) + throw * east_of(xy)
