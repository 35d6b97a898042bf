import math
import random

import numpy as np
import pytest
from scipy.special import gamma, kv

from stratakrig.core import InputError, parse_model
from stratakrig.core.models.text import parse_models

H = np.array([1.0, 40.0, 99.0, 250.0])
R = np.minimum(H / 100, 1)


def matern(x, nu):
    return 1 - 2 ** (1 - nu) / gamma(nu) * x**nu * kv(nu, x)


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("nug", 1 + 0 * H),
        ("sph(100)", 1.5 * R - 0.5 * R**3),
        ("exp(100)", 1 - np.exp(-3 * H / 100)),
        ("exp(scale=100)", 1 - np.exp(-H / 100)),
        ("gau(100)", 1 - np.exp(-3 * (H / 100) ** 2)),
        ("gau(scale=100)", 1 - np.exp(-((H / 100) ** 2))),
        ("cub(100)", 7 * R**2 - 35 / 4 * R**3 + 7 / 2 * R**5 - 3 / 4 * R**7),
        ("cardinal sine(scale=20)", 1 - np.sin(H / 20) / (H / 20)),
        ("gamma(scale=100 alpha=2.5)", 1 - (1 + H / 100) ** -2.5),
        ("hyperbolic(scale=100)", H / (100 + H)),
        ("mat(100 nu=0.5)", 1 - np.exp(-3 * H / 100)),
        *((f"Matérn(scale=50, nu={nu})", matern(H / 50, nu)) for nu in (0.3, 1, 1.5, 2.5, 7)),
        ("pow(theta=0.8)", H**0.8),
        ("pow(100 theta=1.5)", (H / 100) ** 1.5),
        ("lin", H),
        ("log(100)", np.log(1 + H / 100)),
        ("bounded linear(100)", R),
    ],
)
def test_formulas(text, formula):
    model = parse_model(f"2 {text}")
    np.testing.assert_allclose(model.gamma(H), 2 * formula, rtol=1e-9)
    assert model.gamma(0) == 0
    np.testing.assert_allclose(parse_model(str(model)).gamma(H), 2 * formula, rtol=1e-9)


@pytest.mark.parametrize("text", ["exp(80)", "gau(80)", "sinc(80)", "gam(80 alpha=0.7)", "mat(80 nu=3.3)"])
def test_a_bare_range_is_where_the_variogram_reaches_95_percent(text):
    assert parse_model(f"1 {text}").gamma(80) == pytest.approx(0.95, abs=3e-4)


def test_azimuths_run_clockwise_from_north():
    model = parse_model("1 sph(1200 x 400 @ 30)")
    assert model.gamma([600, 200], [30, 120]) == pytest.approx([0.6875, 0.6875])
    assert parse_model("2 sph(inf x 300 @ 90)").gamma([1e6, 300], [90, 0]) == pytest.approx([0, 2])


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("1,52*sph(400)", "1.52 sph(400)"),
        ("0,125 NUGGET+1e+2Spherical ( 9e2 )", "0.125 nug + 100 sph(900)"),
        ("1exp(300)", "1 exp(300)"),
        ("8 exp(scale=650 x 100 @ 10)", "8 exp(1950 x 300 @ 10)"),
        (".3 sph(1200×500@−35°)", "0.3 sph(1200 x 500 @ -35)"),
        ("0.1 nug(0) + 1 mat(nu=1,5 800)", "0.1 nug + 1 mat(800 nu=1.5)"),
        ("# From the north block\n1 nug\n + 2 lin()  # rough\n", "1 nug + 2 lin"),
        ("upper: 1 sph(5);", "1 sph(5)"),
    ],
)
def test_spellings(typed, meant):
    assert str(parse_model(typed)) == meant


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 sph(1,200)", "character 7.*▶1,200.*ambiguous"),
        ("1 sph(1200,500)", "ambiguous"),
        ("1 spj(900)", "▶spj.*one of nug, sph"),
        ("sph(900)", "expected a sill"),
        ("1 sph", "give the range"),
        ("1 sph(900", "close the bracket"),
        ("1 sph(900) +", "expected a sill"),
        ("1 sph(900) 2 exp(5)", "join structures"),
        ("1 sph(0)", "above 0"),
        ("1 sph(inf)", "only the major"),
        ("1 sph(900 300)", "one range"),
        ("1 sph(900 nu=2)", "one range"),
        ("1 sph(500 x 1200 @ 35)", "1200 x 500 @ 125"),
        ("1 sph(1200 x 500)", "azimuth"),
        ("1 pow(theta=2)", "below 2"),
        ("1 mat(100)", "nu="),
        ("1 nug(5)", "no range"),
        ("1 nug - 2 sph(9)", "negative sill"),
        ("0 sph(9)", "none above 0"),
        ("1e999 sph(9)", "finite"),
        ("a: 1 nug; b: 2 nug", "none for"),
        ("__import__('os')", "expected a sill"),
        ("", "empty"),
    ],
)
def test_mistakes_are_pointed_at(text, message):
    with pytest.raises(InputError, match=message):
        parse_model(text)


def test_labelled_models():
    text = '1: 1.8 sph(2); 2: 1.1 sph(2)\n2 X 1: -0.1 nug - 0.55 sph(2); "a:b": 1 nug; Net Pay: 3 nug'
    assert {label: str(model) for label, model in parse_models(text).items()} == {
        "1": "1.8 sph(2)",
        "2": "1.1 sph(2)",
        "1x2": "-0.1 nug - 0.55 sph(2)",
        "a:b": "1 nug",
        "net pay": "3 nug",
    }
    assert parse_model(text, "NET PAY").sill == 3


def test_mutated_text_gives_a_model_or_our_error():
    chance, parsed = random.Random(0), 0
    for _ in range(3000):
        text = list("0.05 nug + 0.3 sph(1200 x 500 @ 35) + 1 mat(scale=80 nu=1.5) + 2 pow(theta=0.8)")
        for _ in range(chance.randint(1, 3)):
            text[chance.randrange(len(text))] = chance.choice([*"0189.,+-ex@():;= \n#\0²٣", "", "inf", "e99"])
        try:
            model = parse_model("".join(text))
        except InputError:
            continue
        parsed += 1
        assert str(parse_model(str(model))) == str(model)
        assert not math.isnan(model.sill)
    assert 100 < parsed < 2900
