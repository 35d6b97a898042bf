"""One contact for a faulted field, and the rock in its faults' gaps, against closed forms."""

import numpy as np
import pytest

from stratakrig.core import Faults, Gaps, Grid, volumes_in_place
from support import QUIET
from support.flooding import two_domes, under_paraboloid

GRID = Grid(-2010, 1510, 20, 20, 201, 151)
X, Y = GRID.centres().T.reshape(2, *GRID.shape)
DOME = 2000 + (X**2 + Y**2) / 1e4


def faults_at(*eastings):
    return Faults([[(x, -1600), (x, 1600)] for x in eastings], GRID, progress=QUIET)


def run(top, progress=QUIET, **options):
    return volumes_in_place(top, GRID, progress=progress, seed=1, **options)


def rock(top, **options):
    return run(top, **options).cases("rock")[1]


def above(top, contact, where=True):
    return pytest.approx((np.maximum(contact - top, 0) * where).sum() * 400, rel=1e-3)


@pytest.mark.parametrize("well", [(0, 0), (-600, 100), (750, 0)])
def test_any_one_well_finds_every_block_of_a_faulted_dome(log, well):
    top = DOME + 15 * (X > 310) - 10 * (X > 610) + 20 * (X < -410)
    job = {"faults": faults_at(-410, 310, 610), "contact": 2100, "wells": {"A-1": well, "dry": (1400, 1400)}}
    assert rock(top, progress=log.progress, **job) == above(top, 2100)
    assert log.warned("One contact", "in 3 undrilled blocks" if well == (0, 0) else "at A-1")
    assert not log.warned("not counted")
    assert not log.warned("dry")
    assert rock(top, trap_at=(700, 0), **job) == above(top, 2100)
    assert rock(top, whole_field=False, progress=log.progress, **job) == above(top, 2100, (X > -410) & (X < 310))
    assert log.warned("not counted", "wells stand above the contact there: A-1") == (well != (0, 0))


def test_a_fault_that_closes_the_trap_still_seals(log):
    """West of it the ground rises out of the map, even at a well."""
    top, wells = np.where(X < -410, 2010 + X / 50, DOME), {"in": (0, 0), "updip": (-900, 0)}
    job = {"faults": faults_at(-410, 310), "contact": 2100, "wells": wells, "progress": log.progress}
    assert rock(top, **job) == above(top, 2100, X > -410)
    assert log.warned("not counted", "there: updip.")


def test_a_separate_closure_counts_only_if_a_well_found_it(log):
    top, (west, east) = two_domes(X, Y), under_paraboloid(np.array([50, 30]))
    places = {"W": (-700, 0), "E": (900, 0), "low": (800, 900), "off the map": (9e3, 0)}
    for names, expected in (("W low", west), ("E", east), ("W E", west + east), ("low", west)):
        wells = [(name, places[name]) for name in [*names.split(), "off the map"]]
        assert rock(top, contact=2050, wells=wells, progress=log.progress) == pytest.approx(expected, rel=0.005)
    assert log.warned("One contact", "% at E.")
    assert log.warned("not counted", "60%")
    assert rock(top, contact=2050, wells=places, trap_at=(800, 0)) == pytest.approx(east, rel=0.005)
    assert rock(top, contact="20%", wells=places) == rock(top, contact="20%")


def test_drilled_crests_count_once_in_every_draw_whether_or_not_they_are_joined():
    """Their saddle is at about 2,074."""
    tops = [two_domes(X, Y) + shift for shift in (-8, 0, 8)]
    found = run(tops, contact="uniform(2055; 2095)", wells={"W": (-700, 0), "E": (900, 0)}, draws=60)
    for total, index, contact in zip(found.total("rock"), found.realisation, found.contact[0]):
        assert total == above(tops[index], contact)


def test_a_drilled_block_is_filled_no_deeper_than_its_own_spill(log):
    """The east block spills at 2,081, to ground that rises out of the map."""
    top = np.where(X > 900, np.maximum(DOME - (X - 900) * 0.4, 1900), DOME)
    job = {"faults": faults_at(310), "contact": 2100, "trap_at": (0, 0), "wells": {"A": (0, 0), "B": (500, 0)}}
    expected = np.maximum(np.where(X < 310, 2100, 2081) - top, 0)[X < 900].sum() * 400
    assert rock(top, progress=log.progress, **job | {"trap_at": None}) == pytest.approx(expected, rel=1e-3)
    assert log.warned("not joined to the main crest cannot hold the contact")


@pytest.mark.parametrize(("azimuth", "feet"), [(0, False), (30, False), (45, True), (110, False)])
def test_a_fault_cuts_out_its_heave(log, azimuth, feet):
    """A slab 30 m thick steps down by 40 m in a gap 200 m wide. The polygon takes 2 km of it, all above the contact."""
    sine, cosine = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    across, along, metre = X * cosine - Y * sine + 10, X * sine + Y * cosine + 10, 1 / 0.3048 if feet else 1
    is_gap = ((abs(across) < 100) & (abs(along) < 1300)) | (np.hypot(across - 600, along) < 150)
    top, inside = np.where(is_gap, np.nan, 2000 + 40 * (across > 0)) * metre, abs(along) < 1000
    job = {"base": top + 30 * metre, "contact": 2100 * metre, "joined_only": False, "mask": inside}
    found = run(top, gaps=Gaps.PARTLY_FILLED, to_metres=1 / metre, porosity=0.2 + 0 * X, progress=log.progress, **job)
    whole, heave = inside.sum() * 400 * 30 * metre, 40 / np.tan(np.radians(found.inputs["fault_dip", ""]))
    np.testing.assert_allclose(whole - found.total("rock"), heave * 2000 * 30 * metre, rtol=0.05)
    np.testing.assert_allclose(found.total("pore"), 0.2 * found.total("rock"))
    assert np.nansum(found.column) * 400 == pytest.approx(found.total("rock").mean())
    assert log.warned("Fault gaps in the maps cover")
    assert log.warned("no value over 0.0", "nearest")
    assert rock(top, gaps=Gaps.FILLED, **job) == pytest.approx(whole)


@pytest.mark.parametrize("faults", [None, faults_at(-50)])
def test_where_the_fault_runs_matters_if_one_side_is_under_water(faults):
    top = np.where(abs(X - 10) < 100, np.nan, 2000 + 40.0 * (X > 0))
    found = run(top, base=top + 30, contact=2035, joined_only=False, faults=faults, gaps=Gaps.PARTLY_FILLED)
    heave, position = (
        40 / np.tan(np.radians(found.inputs["fault_dip", ""])),
        found.inputs["fault_position", ""] / 50 - 1,
    )
    expected = (2020 - heave / 2 + position * (100 - heave.mean() / 2)) * 3020 * 30
    np.testing.assert_allclose(found.total("rock"), expected, rtol=2e-3)
    assert [one.key[0] for one in found.tornado] == ["fault_position", "fault_dip"]
