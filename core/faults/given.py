"""What the user knows of some faults' throws."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .geometry.graph import linked
from .throws import Throws


class Given(NamedTuple):
    """`terms` gives the step up to a fault's downthrown side, where that is likely to be largest.

    With no side given, `has_side` is false and the step may be either way.
    """

    name: str
    terms: np.ndarray
    throw: float | None
    has_side: bool


def given_throws(throws: Throws) -> list[Given]:
    """Pieces that meet end to end, and are given the same, count as one fault."""
    if not throws.faults._has_given_throws:
        return []
    graph, drawn = throws.graph, throws.faults.drawn
    facts = [(one.throw, one.downthrown is None) for one in drawn]
    owners = [graph.owner[segments] for _, segments in graph.chains(through_crossings=True)]
    joints = [pair for own in owners for pair in zip(own[:-1], own[1:]) if facts[pair[0]] == facts[pair[1]]]
    owner = graph.owner[throws.source]
    whole, found = linked(np.array(joints, dtype=np.intp), len(drawn))[owner], []
    step = throws.end - throws.start
    for segments in (np.flatnonzero(whole == one) for one in np.unique(whole)):
        if facts[owner[segments[0]]] == (None, True):
            continue
        terms = throws.along(segments, 0.5, throws.modes)
        # Along a fault that crosses the whole map no place stands out, and its middle is taken.
        middle = np.average(throws.start[segments], weights=np.abs(step[segments]))
        aside = np.abs(throws.start[segments] + step[segments] / 2 - middle) / throws.faults.size
        best = int(((terms**2).sum(axis=1) * np.exp(-((4 * aside) ** 2))).argmax())
        segment = segments[best]
        fault, as_drawn = drawn[owner[segment]], (graph.end - graph.start)[throws.source[segment]]
        if fault.downthrown is None or isinstance(fault.downthrown, str):
            down = as_drawn * (-1j if fault.downthrown == "right" else 1j)
        else:
            down = 1j * np.exp(-1j * math.radians(fault.downthrown))
        sign = 1.0 if (down / step[segment]).imag >= 0 else -1.0
        name = throws.faults._name_of(owner[segment])
        found.append(Given(name, sign * terms[best], fault.throw, fault.downthrown is not None))
    return sorted(found, key=lambda one: np.abs(one.terms).tolist())
