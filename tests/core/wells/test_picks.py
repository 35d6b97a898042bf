"""The names of surfaces: two spellings of one, and fluid contacts."""

import numpy as np
import pytest

from stratakrig.core import Picks
from stratakrig.core.wells.picks import is_fluid_contact, merge_spellings, without_contacts


def picks_of(*rows):
    wells, surfaces, depths = zip(*rows)
    return Picks(wells, surfaces, np.zeros((len(rows), 2)), np.array(depths, dtype=float))


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ("Alder", "ALDER", True),
        ("Top Alder", "alder_top", True),
        ("TopAlder", "Alder", True),
        ("Alder Fm. Base", "Base Alder Formation", True),
        ("Topo da Areia", "topo areia", True),
        ("Açu 2", "ACU-2", True),
        ("Top Alder", "Base Alder", False),
        ("Alder Gp", "Alder Fm", False),
        ("Sand 1.1", "Sand 11", False),
        ("A", "A'", False),
        ("Top", "Base", False),
    ],
)
def test_spellings(log, one, other, is_same):
    merged = merge_spellings(picks_of(("a", one, 10), ("b", other, 20), ("c", one, 30)), log.progress)
    assert merged.surface == [one, one if is_same else other, one]
    assert len(log.warnings) == is_same


def test_names_that_a_well_or_the_user_tells_apart_stay_apart(log):
    assert merge_spellings(picks_of(("a", "B1", 10), ("a", "b1", 20)), log.progress).surface == ["B1", "b1"]
    picks = picks_of(("a", "B1", 10), ("b", "b1", 20))
    assert merge_spellings(picks, log.progress, ["B1", "b1"]).surface == ["B1", "b1"]
    assert merge_spellings(picks, log.progress, ["b1"]).surface == ["b1", "b1"]


def test_contacts(log):
    contacts = ["owc", "GOC_2", "HuginOWC", "FWL", "ODT", "Oil/Water Contact", "Free water level", "Contato óleo-água"]
    assert all(map(is_fluid_contact, contacts))
    assert not any(map(is_fluid_contact, ["F2WC", "Gochang", "Oil Creek", "Top Water Sand", "Contact Shale", "Lowca"]))
    picks = picks_of(("a", "Top", 10), ("a", "OWC", 15), ("a", "Base", 20))
    assert without_contacts(picks, log.progress).depth.tolist() == [10, 20]
    assert log.warned("fluid contacts", "OWC")
    assert without_contacts(picks, log.progress, ["Top", "OWC"]).surface == picks.surface
