"""Volumes against closed forms, and draw by draw against a plain flood fill."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

from stratakrig.core import Cancelled, Grid, InputError, Progress
from stratakrig.core.volumes.trapping.filling import BelowSpill
from stratakrig.core.volumes.trapping.terrain import Gaps
from stratakrig.core.volumes.uncertain import parse_uncertain
from stratakrig.core.volumes.volumetrics import volumes_in_place
from support import QUIET
from support.flooding import entry_depths, pool_at, random_surface, spill_depth, two_domes, under_paraboloid

SMALL, GRID = Grid(0, 300, 10, 10, 36, 30), Grid(-2010, 1510, 20, 20, 201, 151)
X, Y = GRID.centres().T.reshape(2, *GRID.shape)
DOME = 2000 + (X**2 + Y**2) / 1e4
# It spills at 2,081, over a saddle at x = 900, to ground that rises to the east.
SADDLED = np.where(X > 900, np.maximum(DOME - (X - 900) * 0.4, 1900), DOME)


def run(top=DOME, grid=GRID, progress=QUIET, **options):
    return volumes_in_place(top, grid, progress=progress, **{"seed": 1} | options)


def rock(*arguments, **options):
    return run(*arguments, **options).cases("rock")[1]


def test_a_paraboloid_and_a_cone():
    assert rock(contact=2100) == pytest.approx(under_paraboloid(100), rel=0.001)
    assert rock(base=DOME + 30, contact=2100) == pytest.approx(under_paraboloid(100, 30), rel=0.001)
    assert rock(2000 + np.hypot(X, Y) / 10, contact=2100) == pytest.approx(np.pi * 1000**2 * 100 / 3, rel=0.001)
    assert rock() == pytest.approx(under_paraboloid(225), rel=0.001)
    assert rock(contact="40%") == pytest.approx(under_paraboloid(90), rel=0.001)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("uniform(2060; 2100)", stats.uniform(2060, 40)),
        ("Triangular(2040, 2090, 2100)", stats.triang(5 / 6, 2040, 60)),
        ("normal(2080,5; 10)", stats.norm(2080.5, 10)),
        ("lognormal(2080; 10)", stats.lognorm(np.log1p(208**-2) ** 0.5, scale=2080 / np.hypot(1, 1 / 208))),
        ("uniform(20%; 60%)", stats.uniform(2045, 90)),
    ],
)
def test_percentiles_under_a_drawn_contact(text, law):
    found = run(
        thicknesses=np.full(GRID.shape, 30), contact=text, porosity=0.2, water_saturation="25%", volume_factor=1.5
    )
    expected = under_paraboloid(law.ppf([0.1, 0.5, 0.9]) - 2000, 30)
    np.testing.assert_allclose(found.cases("rock"), expected, rtol=0.002)
    np.testing.assert_allclose(found.cases("in_place"), expected * 0.1, rtol=0.002)
    np.testing.assert_allclose(found.tornado[0].volumes, expected[::2] * 0.1, rtol=0.002)
    np.testing.assert_allclose(found.chance, law.sf(DOME), atol=0.001)
    assert np.sum(found.column) * 400 == pytest.approx(found.total("rock").mean())
    assert np.sum(found.hydrocarbon_column) * 400 == pytest.approx(found.total("hydrocarbon").mean())
    levels, area, _ = found.area_depth
    np.testing.assert_allclose(area[0, 50:90], np.pi * 1e4 * (levels[50:90] - 2000), rtol=0.02)


def test_every_draw_is_a_plain_sum_over_a_plain_flood_fill():
    random, bump = np.random.default_rng(0), np.exp(-((SMALL.centres() - 155) ** 2).sum(axis=1) / 800).reshape(30, 36)
    tops = [random_surface(seed, smooth=1.2) - 200 * bump for seed in range(4)]
    thick, porosity = random.uniform(-2, 25, (2, 4, 30, 36)), random.uniform(0.1, 0.3, (4, 30, 36))
    saturation, west = random.uniform(0.1, 0.5, (30, 36)), np.indices((30, 36))[1] < 15
    found = run(
        tops,
        SMALL,
        thicknesses={"upper": thick[0], "lower": thick[1]},
        contact="uniform(1980; 2030)",
        gas_contact="uniform(1950; 2000)",
        net_to_gross="uniform(0.5; 0.9); normal(0.5; 0.05)",
        porosity={"upper": porosity, "": "triangular(0.1; 0.2; 0.25)"},
        water_saturation=saturation,
        volume_factor="uniform(1.2; 1.4)",
        recovery=0.3,
        gas_volume_factor=0.005,
        gas_recovery="0.7",
        blocks={"west": west},
        below_spill=BelowSpill.KEEP,
        draws=60,
    )
    entries = [entry_depths(top, np.unravel_index(top.argmin(), top.shape)) for top in tops]
    for draw, index in enumerate(found.realisation):
        value = {key: values[draw] for key, values in found.inputs.items()}
        contact = value["contact", ""]
        surfaces = tops[index] + np.cumsum([0 * bump, *np.maximum(thick[:, index], 0)], axis=0)
        column, gas = (
            np.diff(np.minimum(surfaces, level), axis=0) * 100 * (entries[index] < contact)
            for level in (contact, min(value["gas_contact", ""], contact))
        )
        net = np.reshape([value["net_to_gross", zone] for zone in ("upper", "lower")], (2, 1, 1))
        pore = net * [porosity[index], value["porosity", ""] + 0 * bump]
        oil = (column - gas) * pore * (1 - saturation) / value["volume_factor", ""]
        expected = {"rock": column, "net": column * net, "pore": column * pore, "in_place": oil, "gas_cap_rock": gas}
        expected |= {"recoverable": 0.3 * oil, "gas_cap_recoverable": gas * pore * (1 - saturation) * 140}
        for name, cells in expected.items():
            by_block = np.transpose([cells[:, west].sum(axis=1), cells[:, ~west].sum(axis=1)])
            np.testing.assert_allclose(found.amounts[name][:, :, draw], by_block, atol=1e-4)
        assert found.spill[0, draw] == min(entries[index][[0, -1]].min(), entries[index][:, [0, -1]].min())
    assert np.bincount(found.realisation).tolist() == [15] * 4


def test_a_surface_with_more_basins_than_a_32_bit_key_can_pair():
    top, grid = 2000 + np.random.default_rng(0).normal(size=(520, 520)), Grid(0, 520, 1, 1, 520, 520)
    top[255:265, 255:265] -= 30
    found = run(top, grid, contact=2000.2, below_spill=BelowSpill.KEEP)
    assert found.spill[0, 0] == spill_depth(top, (260, 260))
    assert found.cases("rock")[1] == pytest.approx((2000.2 - top)[pool_at(top, (260, 260), 2000.2)].sum())


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (7, 1), (2, 2), (9, 9)])
def test_tiny_and_flat_maps(shape):
    flat, grid = np.full(shape, 2000.0), Grid(0, 0, 10, 10, shape[1], shape[0])
    assert rock(flat, grid, base=flat + 30, contact=2010) == 1000 * flat.size


def test_only_the_rock_joined_to_the_chosen_trap_counts(log):
    top, west, east = two_domes(X, Y), under_paraboloid(60), under_paraboloid(40)
    assert rock(top, contact=2060, progress=log.progress) == pytest.approx(west, rel=0.002)
    assert log.warned("not joined", "67%")
    ripples = np.random.default_rng(0).uniform(-1, 1, GRID.shape)
    for point in ((800, 0), (1700, 900)):
        assert rock(top + ripples, contact=2060, trap_at=point) == pytest.approx(east, rel=0.005)
    assert rock(top, contact=2060, joined_only=False) == pytest.approx(west + east, rel=0.002)
    assert rock(top, contact=2060, mask=X > 100) == pytest.approx(east, rel=0.002)
    assert rock(top, base=top + 10, joined_only=False) == pytest.approx(10 * 400 * top.size)
    # In one realisation the other dome is the higher, but the trap stays where it is.
    found = run([top, top, top - 30 * (X > 300)], contact=2050)
    np.testing.assert_allclose(found.total("rock"), under_paraboloid(50), rtol=0.002)


def test_blocks_have_their_own_contacts_and_totals_are_summed_in_each_draw(log):
    contacts = {"west": "uniform(2030; 2060)", "east": "uniform(2030; 2060)"}
    blocks = {"west": X < 60, "east": (X > 60) & (Y < 1400), "north": Y > 1400}
    found = run(two_domes(X, Y), contact=contacts, blocks=blocks, progress=log.progress)
    west, east = (found.inputs["contact", name] for name in contacts)
    np.testing.assert_allclose(
        found.total("rock"), under_paraboloid(west - 2000) + under_paraboloid(east - 2020), 0.003
    )
    assert found.cases("rock")[0] > 1.2 * np.percentile(found.amounts["rock"][0], 10, axis=1).sum()
    assert log.warned("“north” has no contact")
    assert log.warned("overlap", "north")


def test_a_contact_below_the_spill_is_capped_at_a_saddle_and_flagged_on_the_edge(log):
    found = run(SADDLED, contact="uniform(2061; 2101)", progress=log.progress)
    assert found.cases("rock")[2] == pytest.approx(under_paraboloid(81), rel=0.002)
    assert found.impossible.sum() == 5000
    assert log.warned("below the spill in 5,000 of 10,000 draws", "raised")
    kept = rock(SADDLED, contact=2100, below_spill=BelowSpill.KEEP)
    assert kept == pytest.approx(np.maximum(2100 - SADDLED, 0).sum() * 400)
    assert rock(contact=2250, progress=log.progress) == pytest.approx(np.maximum(2250 - DOME, 0).sum() * 400)
    assert log.warned("below the spill in every draw", "only the mapped rock", "2225")
    assert rock(contact=2250, below_spill=BelowSpill.CAP) == rock()


def test_gaps_are_measured(log):
    is_gap, job = (abs(X - 500) < 50) & (abs(Y) < 210), {"base": DOME + 30, "contact": 2100}
    found = run(np.where(is_gap, np.nan, DOME), progress=log.progress, **job)
    assert found.lacking_area == is_gap.sum() * 400
    assert found.cases("rock")[1] == pytest.approx(rock(**job) - 30 * found.lacking_area)
    assert log.warned("lack 0.042 km², or 1.3% of the area", "add about 1.6%", "fillgaps")
    assert np.isnan(found.chance[is_gap]).all()
    assert rock(np.where(is_gap, np.nan, DOME), gaps=Gaps.FILLED, **job) == pytest.approx(rock(**job))
    assert rock(base=np.where(is_gap, np.nan, DOME + 30), contact=2100) == pytest.approx(found.cases("rock")[1])
    pores = run(porosity=np.where(is_gap, np.nan, 0.2), progress=log.progress, **job)
    assert pores.cases("pore")[1] == pytest.approx(0.2 * found.cases("rock")[1])
    assert pores.cases("rock")[1] == rock(**job)
    assert log.warned("Porosity has no value over 0.042 km²")


def test_slips_get_the_right_result_and_a_warning(log):
    job = {"contact": 2100, "progress": log.progress}
    for porosity in (20, "20", np.full(GRID.shape, 20.0), "20 %", "0,2"):
        assert run(porosity=porosity, **job).cases("pore")[1] == pytest.approx(0.2 * rock(contact=2100))
    assert log.warned("Porosity is about 20", "percent")
    crossed = rock(base=DOME + np.where(X > 500, -5, 30), **job)
    assert crossed == pytest.approx(rock(base=DOME + 30, contact=2100, mask=X <= 500))
    assert log.warned("base lies above its top")
    assert rock(contact=-2100, progress=log.progress) == rock(contact=2100)
    assert log.warned("opposite sign")
    for contact in (-2100, 2100):
        assert rock(-DOME, base=-DOME - 30, elevation=True, contact=contact) == rock(base=DOME + 30, contact=2100)
    assert run(contact="uniform(1990; 2030)", progress=log.progress).cases("rock")[0] == 0
    assert log.warned("above the crest in 2,500 of 10,000 draws")
    assert rock(contact=1900) == 0
    assert run(net_to_gross="uniform(0.6; 1.1)", **job).cases("net")[2] == pytest.approx(rock(contact=2100))
    assert log.warned("Net-to-gross is outside 0 to 1 in 2,000 of")
    assert run(gas=True, volume_factor=200, **job).cases("in_place")[1] == pytest.approx(200 * rock(contact=2100))
    assert log.warned("expansion factor")
    assert log.warned("Porosity is not given")


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("not swapped", {"base": DOME - 30}),
        ("are negative", {"thicknesses": -DOME}),
        ("not both", {"base": DOME, "thicknesses": DOME}),
        ("3 of “The top”, 2 of “Porosity”", {"top": [DOME] * 3, "porosity": [DOME / 1e4] * 2}),
        ("not on the map", {"trap_at": (9e3, 0)}),
        ("no closure", {"top": 2000 + X / 10}),
        ("Nothing bounds", {"joined_only": False}),
        ("fraction from 0 to 1", {"porosity": 1.2}),
        ("fraction from 0 to 1", {"porosity": -0.2}),
        ("mixes a fraction", {"porosity": "normal(0.2; 10%)"}),
        ("limit is 10,000", {"top": [DOME] * 10_001}),
        ("0 or less", {"volume_factor": "normal(1.2; 0.5)"}),
        ("share from 0 to 100%", {"contact": "150%"}),
        ("zones are a, b", {"base": {"a": DOME + 1, "b": DOME + 2}, "porosity": "a: 0.2"}),
        ("Cannot match", {"porosity": "0.1; 0.2"}),
        ("no gas-oil contact", {"gas_volume_factor": 0.005}),
        ("no gas-oil contact", {"gas": True, "gas_contact": 2050}),
    ],
)
def test_what_cannot_be_mended_is_refused(words, options):
    with pytest.raises(InputError, match=words):
        run(**options)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "deep",
        "nan",
        "1e999",
        "1,677",
        "2;3",
        "beta(1; 2)",
        "uniform(3; 1)",
        "uniform(1)",
        "normal(1; -1)",
        "normal(",
    ],
)
def test_a_text_that_is_no_distribution(text):
    with pytest.raises(InputError, match="Contact"):
        parse_uncertain(text, "Contact", can_be_large=True)


def test_the_tornado_parts_the_surfaces_from_a_stack_of_porosity():
    shifts, porosity = np.linspace(-10, 10, 11), np.linspace(0.19, 0.21, 11)[np.arange(11) * 3 % 11]
    stack = [np.full(GRID.shape, one) for one in porosity]
    found = run([DOME + one for one in shifts], contact=2060, porosity=stack, net_to_gross="uniform(0.45; 0.55)")
    assert [one.key[0] for one in found.tornado] == ["surfaces", "net_to_gross", "porosity"]
    ratios = [one.volumes[1] / one.volumes[0] for one in found.tornado]
    np.testing.assert_allclose(ratios, [(68 / 52) ** 2, 0.54 / 0.46, 0.208 / 0.192], rtol=0.002)


class Drawn:
    """Realisations that are made when they are asked for."""

    def __init__(self, count):
        self.count = count

    def __len__(self):
        return self.count

    def __getitem__(self, index):
        return DOME + np.random.default_rng(index).normal(0, 2, GRID.shape)


class Pickling(ThreadPoolExecutor):
    def submit(self, work, job):
        return super().submit(*pickle.loads(pickle.dumps((work, job))))


def test_threads_and_executors_change_nothing_and_memory_does_not_grow():
    job, peaks = {"contact": "uniform(2060; 2100)", "draws": 240}, []
    for count in (6, 24):
        tracemalloc.start()
        # The block that `ordered_map` frees at its start would hide the rest.
        progress = Progress(lambda _: peaks.append(tracemalloc.get_traced_memory()[0])).quiet()
        alone = run(Drawn(count), threads=1, progress=progress, **job)
        tracemalloc.stop()
    assert max(peaks[12:]) < max(peaks[:12]) + 9 * DOME.nbytes
    with Pickling(2) as executor:
        for other in (run(Drawn(24), threads=3, **job), run(Drawn(24), executor=executor, **job)):
            np.testing.assert_array_equal(other.total("rock"), alone.total("rock"))
            np.testing.assert_array_equal(other.column, alone.column)
    with pytest.raises(Cancelled):
        run(Drawn(24), progress=Progress(cancelled=lambda: True).quiet())
