"""The names of horizons."""

import pytest

from stratakrig.algorithms.inputs.surface_names import match_surfaces


@pytest.mark.parametrize(
    ("horizons", "expected"),
    [
        (["time_TopVolantis", "BASE_VOLANTIS_TWT"], ["TopVolantis", "Base Volantis"]),
        (["H1", "h10_ms", "H2"], ["H1", "H10", None]),
        (["Macae twt", "hugin"], ["Macaé", "Hugin Fm. top"]),
        (["Volantis", "twt"], [None, None]),
        (["H1 old", "H1 new"], [None, None]),
    ],
)
def test_horizons_find_their_surfaces_or_none(horizons, expected):
    assert match_surfaces(horizons, ["TopVolantis", "Base Volantis", "H1", "H10", "Macaé", "Hugin Fm. top"]) == expected
