import math

import pytest

from stratakrig.core import InputError
from stratakrig.core.data.quantities import SPELLINGS, Dimension, convert, measure_of, unit_named

NAMES = {
    "MD (ftKB)": ("measured depth", "ft", "rig"),
    "MD_ft_RKB": ("measured depth", "ft", "rig"),
    "MDft": ("measured depth", "ft", None),
    "MD_MSL": ("measured depth", "", "sea level"),
    "Measured Depth [m]": ("measured depth", "m", None),
    "Profundidade medida (pés)": ("measured depth", "ft", None),
    "Top depth (m MD RKB)": ("measured depth", "m", "rig"),
    "MD (driller)": ("measured depth", "", None),
    "DEPT.F": ("measured depth", "ft", None),
    "TVDRKB": ("depth", "", "rig"),
    "TVD": ("depth", "", None),
    "tvdss_m": ("depth", "m", "sea level"),
    "Depth (mTVDSS)": ("depth", "m", "sea level"),
    "Depth (feet below ground level)": ("depth", "ft", "ground"),
    "Depth/m": ("depth", "m", None),
    "depthFt": ("depth", "ft", None),
    "Depth (in metres)": ("depth", "m", None),
    "Depth (Upper Hugin Fm)": ("depth", "", None),
    "Depth_ft (Hugin)": ("depth", "ft", None),
    "Depth from TWT (m)": ("depth", "m", None),
    "Elevation (m a.s.l.)": ("elevation", "m", None),
    "Espesor (cm)": ("thickness", "cm", None),
    "Depth (ms)": ("time", "ms", None),
    "twt_s": ("time", "s", None),
    "Top (ms TWT)": ("time", "ms", None),
    "Incl (°)": ("angle", "deg", None),
    "Azimuth (deg true)": ("angle", "deg", None),
    "PHIE%": ("fraction", "%", None),
    "Net to gross": ("fraction", "", None),
    "perm_md": ("property", "", None),
    "DT us/ft": (None, "", None),
    "Vint (ft/s)": ("property", "ft/s", None),
    "East (Km)": (None, "km", None),
    "X (US survey foot)": (None, "ft", None),
    "Sand_F": (None, "", None),
    "Thickness (Hugin)": ("thickness", "", None),
    "Depth (final)": ("depth", "", None),
    "Sand M": (None, "", None),
    "Sand (B)": (None, "", None),
    "KB_M": (None, "m", "rig"),
    "M": (None, "", None),
}


@pytest.mark.parametrize("name", NAMES)
def test_a_name_states_its_quantity_unit_and_datum(name):
    found = measure_of(name)
    assert (found.quantity and found.quantity.value, found.symbol, found.datum and found.datum.value) == NAMES[name]


def test_a_unit_given_apart_wins_over_the_name():
    assert measure_of("depth_m", "FT").symbol == "ft"
    assert measure_of("depth_m", "unknown").symbol == "m"


@pytest.mark.parametrize(
    ("name", "unit", "words"),
    [("MD (cubits)", "", "cubits"), ("DEPT", ".1IN", ".1IN"), ("MD (1000 ft)", "", "1000 ft"), ("Z", "ms", "a time")],
)
def test_an_unknown_or_unfit_unit_is_refused_by_name(name, unit, words):
    with pytest.raises(InputError, match=words):
        measure_of(name, unit, Dimension.LENGTH)


@pytest.mark.parametrize(
    ("amount", "source", "target", "right"),
    [
        (3937, "ftUS", "metre", 1200),
        (3, "feet", "yd", 1),
        (1, "km", "dm", 1e4),
        (2500, "µs", "ms", 2.5),
        (math.pi, "rad", "gon", 200),
        (25, "pu", "V/V", 0.25),
    ],
)
def test_conversions(amount, source, target, right):
    assert convert(amount, unit_named(source), unit_named(target)) == pytest.approx(right, rel=1e-12)


def test_every_stored_symbol_reads_back():
    for unit in SPELLINGS:
        assert measure_of(f"value ({unit.symbol})").unit.size == pytest.approx(unit.size, rel=3e-6)
