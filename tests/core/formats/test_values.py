"""Numbers as text, no-data codes, and model files."""

import numpy as np
import pytest

from stratakrig.core import InputError, parse_model
from stratakrig.core.formats.model_file import read_model_file
from stratakrig.core.formats.nodata import find_codes
from stratakrig.core.formats.numbers import parse_numbers

NAN = np.nan


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["25,5", " 25.5 ", "n/a", "", "−3", "1e3", "1 234,5"], [25.5, 25.5, NAN, NAN, -3, 1000, 1234.5]),
        (["1,200", "3,5"], [1.2, 3.5]),
        (["1,200", "1,234.5"], [1200, 1234.5]),
        (["1.200", "1.234,5"], [1200, 1234.5]),
        (["1.200", "7"], [1.2, 7]),
        (["0,125", "1.234.567"], [0.125, 1234567]),
        (["nan", "inf", "1_0", "<5", "1.2.3", "12 5"], [NAN] * 6),
    ],
)
def test_numbers(texts, numbers):
    np.testing.assert_array_equal(parse_numbers(texts, str), numbers)


@pytest.mark.parametrize("texts", [["7", "1,200"], ["3,5", "1.200"], ["3.5", "1,200"]])
def test_an_ambiguous_number_is_refused_until_the_mark_is_set(texts):
    with pytest.raises(InputError, match=r"in row 1 could be 1\.2 or 1200"):
        parse_numbers(texts, "row {}".format)
    assert parse_numbers(texts, str, texts[1][1])[1] == 1.2


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([10, 20, 40, -999.25, 1e30, -9999], [-9999, -999.25, 1e30]),
        ([-1020, -999, -985, -1003], []),
        ([-1000, -1001, -999], []),
        ([-1650, -1700, -999], [-999]),
        ([-2500, -1100, -999.25], [-999.25]),
        ([0.1, 5000, -999], [-999]),
        ([1, 400, 999], []),
        ([0.1, 0.3, 9999], [9999]),
        ([1e20, 2e20, 3e20, 5e20], []),
        ([1, 2, float(np.float32(-999.9))], [float(np.float32(-999.9))]),
        ([-999.25, -999.25], [-999.25]),
    ],
)
def test_codes(values, codes):
    assert find_codes(np.array(values, dtype=float))[0] == codes


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_format_1_model_files_open(tmp_path, encoding, newline):
    path = tmp_path / "model.txt"
    path.write_bytes(f"# Stratakrig model, format 1{newline}0.05 nug + 1 Matérn(800 nu=1.5){newline}".encode(encoding))
    assert str(parse_model(read_model_file(path))) == "0.05 nug + 1 mat(800 nu=1.5)"


@pytest.mark.parametrize(
    ("content", "message"), [(b"# Stratakrig model, format 2\n", "newer"), (b"II*\0", "not a model")]
)
def test_other_files_are_refused(tmp_path, content, message):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_model_file(tmp_path / "file")
