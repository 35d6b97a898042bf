"""Zone averages, and the sign of tops, on cases that can be worked by hand."""

import numpy as np
import pytest

from stratakrig.core import InputError, Picks
from stratakrig.core.wells.logs import WellCurves
from stratakrig.core.wells.vertical import vertical_sign
from stratakrig.core.wells.zones import zone_averages

NAN = np.nan
MD = np.arange(0.5, 100)


def zones_of(log, marks, curves=None, md=MD, slope=1.0, **options):
    """`marks` are a surface, a measured depth, and perhaps a qualifier."""
    at = np.array([one[1] for one in marks], dtype=float)
    qualifiers = [one[2] if len(one) > 2 else "" for one in marks]
    picks = Picks(["W"] * len(at), [one[0] for one in marks], np.zeros((len(at), 2)), slope * at, at, qualifiers)
    logs = [WellCurves("W", md, curves or {"v": md})]
    options.setdefault("order", sorted({one[0] for one in marks}))
    return {one.zone: one for one in zone_averages(logs, picks, progress=log.progress, **options)}


def test_weights_cut_offs_and_a_gap(log):
    """Uneven samples: 10 m at 0.3, 5 m at 0.1, 5 m of shale, and 20 m with no log."""
    md = np.r_[np.arange(10.5, 20), np.arange(40.05, 50, 0.1)]
    porosity = np.select([md < 20, md < 45], [0.3, 0.1], 0.02)
    curves = {"phi": porosity, "sw": np.where(md < 20, 0.2, 0.8)}
    order = np.random.default_rng(1).permutation(len(md))
    options = {"cutoffs": "PHI>0,05", "porosity": "phi", "saturations": ["sw"]}
    shuffled = {name: values[order] for name, values in curves.items()}
    zone = zones_of(log, [("A", 10), ("B", 50)], shuffled, md[order], slope=0.5, **options)["A"]
    assert (zone.gross, zone.logged, zone.net_to_gross, zone.net) == pytest.approx((20, 0.5, 0.75, 15))
    assert zone.averages == pytest.approx({"phi": 3.5 / 15, "sw": (3 * 0.2 + 0.5 * 0.8) / 3.5})


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ([("A", 10), ("B", 30), ("C", 40)], {"A": 20, "B": 10}),
        ([("A", 10), ("B", NAN, "eroded"), ("C", 40)], {"A": 30, "B": 0}),
        ([("A", 10), ("B", 40, "FO"), ("C", 40), ("D", 45)], {"A": NAN, "B": NAN, "C": 5}),
        ([("A", 10), ("B", NAN, "not logged"), ("C", 40)], {"A": NAN}),
        ([("A", 10), ("B", 30), ("C", 90, "NR")], {"A": 20, "B": NAN}),
        ([("A", 10), ("C", 20), ("B", 30), ("D", 40)], {"A": NAN, "B": NAN, "C": NAN}),
        ([("A", 10), ("A", 12), ("B", 30)], {"A": 20}),
    ],
)
def test_what_has_a_thickness(log, marks, expected):
    np.testing.assert_equal({name: one.gross for name, one in zones_of(log, marks).items()}, expected)


@pytest.mark.parametrize(
    ("marks", "mean"),
    [
        ([("A", 10), ("A", 20), ("A", 50), ("B", 60)], 35),
        ([("A", 10), ("A", 20, "FP"), ("A", 50), ("B", 60)], 35),
        ([("A", 10), ("B base", 20), ("C", 20), ("B base", 70), ("C", 70), ("A", 80)], 45),
    ],
)
def test_a_lateral_that_leaves_a_zone_and_comes_back(log, marks, mean):
    assert zones_of(log, marks, slope=0.01)["A"].averages["v"] == pytest.approx(mean)


def test_doubtful_cut_offs(log):
    marks = [("A", 10), ("B", 30)]
    assert zones_of(log, marks, cutoffs="v > 200")["A"].net == 0
    assert log.warned("cut-off 200", "percentage")
    with pytest.raises(InputError, match="Cannot read the cut-off “w < 3”"):
        zones_of(log, marks, cutoffs="v > 2 and w < 3")


@pytest.mark.parametrize(
    ("name", "surfaces", "values", "md", "sign"),
    [
        ("Z", "AB", (-1500, -1510), (1530, 1540), -1),
        ("Z", "AB", (900, 800), (100, 200), -1),
        ("Elevation", "AB", (-900, -800), (100, 200), 1),
        ("Cota", "AB", (900, 800), None, -1),
        ("Depth", "AB", (10, 20), None, 1),
        ("Z", ("Top Hugin", "Base Hugin"), (900, 800), None, -1),
        ("TVDSS", "AB", (-1500, -1510), None, -1),
        ("Depth", "AB", (-1500, -1510), None, 0),
        ("Depth", ("Top Hugin", "Base Hugin"), (900, 800), None, 0),
        ("Z", "AB", (-15, 30), None, 0),
    ],
)
def test_the_sign_of_tops(log, name, surfaces, values, md, sign):
    picks = Picks(["W", "W"], list(surfaces), np.zeros((2, 2)), np.array(values, float), md and np.array(md, float))
    assert vertical_sign(picks, name, [], None, log.progress) == sign
    assert len(log.notes + log.warnings) == abs(sign)


def test_the_seismic_tells_the_sign(log):
    time = np.array([1.0, 1.2, 1.1, 1.5, 1.3])
    picks = Picks(list("abcde"), ["A"] * 5, np.zeros((5, 2)), 2000 - 900 * time)
    assert vertical_sign(picks, "Z", [], time, log.progress) == -1
    assert log.noted("elevations", "the horizon")
