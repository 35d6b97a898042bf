"""What a number is: its quantity, its unit, and the level from which a depth is measured.

This is the one place that knows units and their spellings, in English, Portuguese and Spanish and as LAS, GDAL and
Petrel write them. `measure_of` reads what the name of a column, a curve or a band states, and `convert` holds the only
factor. Whatever is not stated stays None, for the reader to settle and to say so.
"""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass
from enum import Enum
from typing import TypeVar

import numpy as np

from ..runtime.errors import InputError
from ..runtime.language import tr

Values = TypeVar("Values", float, np.ndarray)


class Dimension(Enum):
    LENGTH = "length"
    TIME = "time"
    ANGLE = "angle"
    FRACTION = "fraction"
    VELOCITY = "velocity"
    OTHER = "other"


class Quantity(Enum):
    """Depths grow downwards, and elevations upwards. The values are stored in rasters and tables."""

    DEPTH = "depth"
    ELEVATION = "elevation"
    THICKNESS = "thickness"
    PROPERTY = "property"
    MEASURED_DEPTH = "measured depth"
    TIME = "time"
    ANGLE = "angle"
    FRACTION = "fraction"

    @property
    def is_surface(self) -> bool:
        return self in (Quantity.DEPTH, Quantity.ELEVATION)

    @property
    def is_property(self) -> bool:
        return self in (Quantity.PROPERTY, Quantity.FRACTION)

    @property
    def dimension(self) -> Dimension:
        if self.is_surface or self in (Quantity.THICKNESS, Quantity.MEASURED_DEPTH):
            return Dimension.LENGTH
        return Dimension.OTHER if self is Quantity.PROPERTY else Dimension(self.value)


class Datum(Enum):
    SEA_LEVEL = "sea level"
    RIG = "rig"
    GROUND = "ground"


@dataclass(frozen=True)
class Unit:
    """`size` is in metres, seconds, degrees, wholes or metres a second. `symbol` is what our outputs store."""

    symbol: str
    dimension: Dimension = Dimension.OTHER
    size: float = 1.0


@dataclass(frozen=True)
class Measure:
    """None is unknown. `stated` is False where the unit is a guess, or there is none.

    A unit that we do not know keeps its text as its symbol, and has the dimension OTHER.
    """

    quantity: Quantity | None = None
    unit: Unit | None = None
    datum: Datum | None = None
    stated: bool = False

    @property
    def symbol(self) -> str:
        return self.unit.symbol if self.unit else ""


METRE = Unit("m", Dimension.LENGTH)
FOOT = Unit("ft", Dimension.LENGTH, 0.3048)
# It is 2 parts in a million longer, which matters in a coordinate and not in a depth. So it is stored as a foot.
US_SURVEY_FOOT = Unit("ft", Dimension.LENGTH, 1200 / 3937)
KILOMETRE = Unit("km", Dimension.LENGTH, 1000.0)
SECOND = Unit("s", Dimension.TIME)
MILLISECOND = Unit("ms", Dimension.TIME, 1e-3)
DEGREE = Unit("deg", Dimension.ANGLE)
RADIAN = Unit("rad", Dimension.ANGLE, 180 / math.pi)
WHOLE = Unit("v/v", Dimension.FRACTION)
PERCENT = Unit("%", Dimension.FRACTION, 0.01)
METRES_A_SECOND = Unit("m/s", Dimension.VELOCITY)

# Each is matched without case, accents, spaces, dots, hyphens or underscores.
_METRES, _FEET, _SECONDS = r"met(er|re|ro)s?", r"f|ft|feet|foot|pes?|pies?", r"s|secs?|seg|seconds?|segundos?"
SPELLINGS = {
    METRE: rf"m|mts?|mtrs?|{_METRES}",
    FOOT: rf"(international|intl?)?({_FEET})|'",
    US_SURVEY_FOOT: r"(us|ussurvey|survey)(ft|feet|foot)|(ft|feet|foot)\(?us(survey)?\)?",
    KILOMETRE: rf"kms?|(k|qu)ilo{_METRES}",
    Unit("dm", Dimension.LENGTH, 0.1): rf"dm|deci{_METRES}",
    Unit("cm", Dimension.LENGTH, 0.01): rf"cm|centi{_METRES}",
    Unit("mm", Dimension.LENGTH, 0.001): rf"mm|mill?i{_METRES}",
    Unit("in", Dimension.LENGTH, 0.0254): r"in|inch(es)?|polegadas?|pulgadas?",
    # Logs converted from DLIS count tenths of an inch.
    Unit("0.1in", Dimension.LENGTH, 0.00254): r"01in",
    Unit("mi", Dimension.LENGTH, 1609.344): r"mi|miles?|mil[hl]as?",
    Unit("yd", Dimension.LENGTH, 0.9144): r"yds?|[yj]ardas?|yards?",
    SECOND: _SECONDS,
    MILLISECOND: rf"(m|mill?i)({_SECONDS})",
    Unit("µs", Dimension.TIME, 1e-6): rf"(u|μ|micro)s?({_SECONDS})",
    DEGREE: r"°|o|deg[as]?|degrees?|graus?|grados?|decimaldegrees",
    RADIAN: r"rads?|radians?|radianos?|radianes",
    Unit("gon", Dimension.ANGLE, 0.9): r"gons?|grads?|gradians?",
    WHOLE: r"v/v|vol/vol|m3/m3|ft3/ft3|cfcf|fr|frac|fractions?|fracao|fraccion|dec|decp|(v/v)?decimal",
    PERCENT: r"%|pu|pct|perc|percent(age)?|por(cento|ciento|centagem|centaje)|vol%|%vol",
    METRES_A_SECOND: rf"(m|{_METRES})(/|per)({_SECONDS})|mps",
    Unit("ft/s", Dimension.VELOCITY, FOOT.size): rf"({_FEET})(/|per)({_SECONDS})|fps",
    Unit("km/s", Dimension.VELOCITY, KILOMETRE.size): rf"km(/|per)({_SECONDS})",
}
# What files write where they have no unit to give.
_NO_UNIT = r"|\?+|none|null|n/?a|unknown|undefined|unitless|unk|\d+"
# At the end of a name, these are units only after a word of their own dimension: “twt_s”, but not “Sand_S”.
_ALSO_WORDS = r"f|s|o|in|pe|pie|mi|miles?|mt|fr|us|dec|sec|seg|rad|grad|pu|perc|frac|decimal|mm|cm|dm|'"

DATUMS = {
    Datum.SEA_LEVEL: r"ss|[ab]?msl|[ab]sl|subsea|sealevel|sea|nmm|[sb]nm|mar|nap|aod|n[ag]vd\d*",
    Datum.RIG: r"[br]?kb|b?rt|b?df|kelly|rotary|rig|mr|mesa",
    Datum.GROUND: r"b?gl|bgs|ground|terreno|solo|suelo",
}
# The first that a word of the name matches wins, since "top_porosity" and "base_thickness" are no depths.
WORDS = {
    Quantity.FRACTION: r"poro\w*|[nd]?phi[et]?|sw[et]?|satura\w+|ntg|nettogross|netgross|vsh|vshale|vcl|vclay",
    Quantity.PROPERTY: r"perm|permeab\w+|kh|kv|klogh|imped\w+|veloc\w+|vel|vint|vavg|vrms",
    Quantity.TIME: r"twtt?|owt|time|tempo|tiempo|isochron\w*",
    Quantity.THICKNESS: r"thick\w*|thk|iso(pac|cor|chor)\w*|espes\w+|tvt|tst",
    Quantity.ELEVATION: r"elev|eleva[ct]\w+|cota|altitude?",
    Quantity.MEASURED_DEPTH: r"md|dept|mdepth|meas(ured)?depth|prof(undidade?)?medida|ahd",
    Quantity.DEPTH: r"depths?|tvd\w*|prof|profund\w+",
    Quantity.ANGLE: r"inc|incl|inclin\w*|devi|azim\w*|h?azi|azm|dip|mergulho|buzamiento",
}
# A layer is often named after its top, so these words need the values' support.
SURFACE_WORDS = r"tops?|topo|tope|base|bottom|z|horizon\w*|contours?"
SHALLOWEST_EVIDENT_DEPTH = 200.0

_ANY_DATUM = "|".join(DATUMS.values())
# Words that stand beside a unit, or in brackets without one, and are no unit.
_REMARKS = (
    rf"{_ANY_DATUM}|md|tvd|twt|owt|below|above|from|mean|level|abaixo|acima|bajo|sobre|d[aeo]l?|nivel|"
    r"true|grid|magnetic|mag|[tgm]n|north|east|drillers?|loggers?|vertical|measured|calc|calculated|corrected|utm|"
    r"upper|middle|lower|main|final|raw|smoothed|edited|picked|actual|prognosis|estimated|net|gross|total|"
    rf"depth|elevation|{SURFACE_WORDS}"
)
# Such as TVDRKB, MDft, ftKB and mTVDSS.
_RUN_TOGETHER = re.compile(rf"(m|ft)??(md|tvd|depth|twt|owt)?({_ANY_DATUM})?(ms|m|ft)?")
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_BRACKETS = re.compile(r"[(\[{]((?:[^()\[\]{}]|\([^()]*\))*)[)\]}]")


def unit_named(text: str) -> Unit | None:
    """
    >>> [unit_named(text).symbol for text in ("Metros", "F", "US survey foot", "msec", "P.U.")]
    ['m', 'ft', 'ft', 'ms', '%']
    """
    squeezed = _squeezed(text)
    return next((unit for unit, usual in SPELLINGS.items() if re.fullmatch(usual, squeezed)), None)


def convert(values: Values, source: Unit, target: Unit) -> Values:
    """
    >>> convert(1000.0, FOOT, METRE)
    304.8
    """
    if source == target:
        return values
    if source.dimension is not target.dimension or source.dimension is Dimension.OTHER:
        raise InputError(tr("Values in “{}” cannot be converted to “{}”.", source.symbol, target.symbol))
    return values * (source.size / target.size)


def measure_of(name: str, unit_text: str = "", needed: Dimension | None = None) -> Measure:
    """What a name states, with the unit that its file gives apart from it, which wins over one in the name.

    If a dimension is `needed`, a stated unit that is unknown, or of another dimension, is refused.

    >>> found = measure_of("MD (ftKB)")
    >>> found.quantity.value, found.symbol, found.datum.value
    ('measured depth', 'ft', 'rig')
    >>> [measure_of(name).symbol for name in ("twt_ms", "East (Km)", "Sand_S", "Perm [mD]")]
    ['ms', 'km', '', 'mD']
    """
    name = name.translate(_WIDE_BRACKETS)
    bare, asides = _BRACKETS.sub(" ", name), [unit_text.strip(), *_BRACKETS.findall(name)[::-1]]
    if re.fullmatch(r"\(.*\)|\[[^][]*\]", asides[0]):
        asides[0] = asides[0][1:-1]
    words = [part for text in (bare, *asides) for word in words_of(text) for part in _parts(word)]
    named = _quantities_in(words)
    found = filter(None, [*(_unit_in(text, is_surely_unit=False) for text in asides[1:]), _suffix(bare, named)])
    # A remark in brackets must not hide a unit that we know.
    in_name = sorted((one for one in found if not _is_part_of_name(one, named)), key=_is_unknown)
    unit = _unit_in(asides[0], is_surely_unit=True) or next(iter(in_name), None)
    if needed and unit:
        require_dimension(name, unit, needed)
    quantity = _quantity_with(named, unit)
    has_datum = quantity in (None, Quantity.DEPTH, Quantity.MEASURED_DEPTH)
    datum = next((one for one, usual in DATUMS.items() if has_datum and _has(words, usual)), None)
    return Measure(quantity, unit, datum, unit is not None)


def require_dimension(name: str, unit: Unit, needed: Dimension) -> None:
    if unit.dimension is needed:
        return
    known = ", ".join(dict.fromkeys(one.symbol for one in SPELLINGS if one.dimension is needed))
    if unit.dimension is Dimension.OTHER:
        raise InputError(
            tr(
                "The unit of “{}” is given as “{}”, which is not known. Give it in one of these: {}.",
                name,
                unit.symbol,
                known,
            )
        )
    kinds = {
        Dimension.LENGTH: tr("a length"),
        Dimension.TIME: tr("a time"),
        Dimension.ANGLE: tr("an angle"),
        Dimension.FRACTION: tr("a fraction"),
        Dimension.VELOCITY: tr("a velocity"),
    }
    raise InputError(
        tr(
            "“{}” is in {}, so it is {}, but {} is needed here. Choose another, or correct its unit to one of: {}.",
            name,
            unit.symbol,
            kinds[unit.dimension],
            kinds[needed],
            known,
        )
    )


def is_two_way(name: str) -> bool | None:
    """What the name of a time says, if anything."""
    one, two = (
        bool(re.search(usual, name.casefold())) for usual in (r"(?<![a-z])owt|one.?way", r"(?<![a-z])twt|two.?way")
    )
    return None if one == two else two


def words_of(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode())
    return re.findall(r"[a-z]+", spaced.casefold())


def surface_by_values(values: np.ndarray) -> Quantity | None:
    """Values that are all large and alike are depths, or elevations if they are negative. Few layers are so thick."""
    sizes = np.abs(values[np.isfinite(values)])
    low, high = np.percentile(sizes, [5, 95]) if len(sizes) else (0, 0)
    if low < SHALLOWEST_EVIDENT_DEPTH or high > 3 * low:
        return None
    return Quantity.DEPTH if np.nanmedian(values) > 0 else Quantity.ELEVATION


def quantity_of(name: str, values: np.ndarray) -> Quantity | None:
    """From the name, with the help of the values where the name leaves the sign open.

    >>> [quantity_of(name, np.array([12.0, 30.0])) for name in ("Espessura (m)", "TopVolantis")]
    [<Quantity.THICKNESS: 'thickness'>, None]
    >>> quantity_of("TopVolantis", np.array([-1600.0, -1650.0]))
    <Quantity.ELEVATION: 'elevation'>
    """
    named = measure_of(name).quantity
    if named is Quantity.DEPTH and len(values) and (values < 0).all():
        return Quantity.ELEVATION
    return named or (surface_by_values(values) if _has(words_of(name), SURFACE_WORDS) else None)


def _squeezed(text: str) -> str:
    return re.sub(r"[\s._\u0300-\u036f-]", "", unicodedata.normalize("NFKD", text).casefold())


def _is_unknown(unit: Unit) -> bool:
    return unit.dimension is Dimension.OTHER


def _is_part_of_name(unit: Unit, named: list[Quantity]) -> bool:
    """As in “Sand (B)” and “Thickness (Hugin)”. What is measured along a hole is not named after a layer."""
    if not _is_unknown(unit) or named[:1] in ([Quantity.MEASURED_DEPTH], [Quantity.ANGLE]):
        return False
    return bool(re.fullmatch(r"[A-Z][a-z]{2}.*|[A-Za-z]\d*" if named else r"[A-Z].*|[a-z]\d*", unit.symbol))


def _has(words: list[str], usual: str) -> bool:
    return any(re.fullmatch(usual, word) for word in words)


def _parts(word: str) -> list[str]:
    is_whole = unit_named(word) or re.fullmatch(_REMARKS, word)
    match = None if is_whole else _RUN_TOGETHER.fullmatch(word)
    return [part for part in match.groups() if part] if match else [word]


def _quantities_in(words: list[str]) -> list[Quantity]:
    # "Measured depth" and "net to gross" are one word in some files and several in others.
    runs = ["".join(words[at : at + count]) for count in (2, 3) for at in range(len(words) - count + 1)]
    phrases = [run for run in runs if re.fullmatch(r"net(to)?gross|meas(ured)?depth|prof\w*medida", run)]
    return [quantity for quantity, usual in WORDS.items() if _has(words + phrases, usual)]


def _quantity_with(named: list[Quantity], unit: Unit | None) -> Quantity | None:
    """A unit outranks the words: “Depth (ms)” is a time, and “Depth from TWT (m)” a depth."""
    if unit is None or _is_unknown(unit):
        is_open = named[:1] == [Quantity.TIME] and Quantity.DEPTH in named
        return named[0] if named and not is_open else None
    if unit.dimension is Dimension.LENGTH:
        is_product = bool(named) and named[0].is_property
        return Quantity.PROPERTY if is_product else next((q for q in named if q.dimension is unit.dimension), None)
    return Quantity.PROPERTY if unit.dimension is Dimension.VELOCITY else Quantity(unit.dimension.value)


def _tokens(text: str) -> list[str]:
    """The words and symbols, without those that only say from where or how a value is measured."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?=%)", " ", re.sub(r"\b(\w)\.(?=\w\b)", r"\1", text))
    parts = [part for token in re.split(r"[\s_.,;:-]+", spaced) for part in _parts(_squeezed(token))]
    return [part for part in parts if part and not re.fullmatch(_REMARKS, part)]


def _unit_in(aside: str, is_surely_unit: bool) -> Unit | None:
    """The unit in brackets, or in a file's place for units. In brackets, several unknown words are a remark."""
    if re.fullmatch(_NO_UNIT, _squeezed(aside)):
        return None
    if aside.strip() == "mD":
        return Unit("mD")
    tokens = _tokens(aside)
    known = unit_named(aside) or unit_named("".join(tokens[1:] if tokens[:1] == ["in"] else tokens))
    if known or not tokens:
        return known
    is_scaled = any(map(unit_named, tokens)) and any(re.search(r"\d", token) for token in tokens)
    if is_surely_unit or is_scaled or len(tokens) == 1:
        return Unit(aside.strip())
    return next((unit_named(one) for one in tokens if unit_named(one) and not re.fullmatch(_ALSO_WORDS, one)), None)


def _suffix(bare: str, named: list[Quantity]) -> Unit | None:
    """The unit that ends a name, as in “twt_ms”, “MD_ft_RKB” and “Depth/m”."""
    tokens = _tokens(bare)
    # A capital alone, as in “Sand M”, is part of a name.
    if not tokens or unit_named(bare) or (not named and re.search(r"[a-z].*[\s_.-]M\s*$", bare)):
        return None
    before, _, after = tokens[-1].rpartition("/")
    endings = ["".join(tokens[-3:]), "".join(tokens[-2:])] if re.search(r"(?i)us|survey", bare) else []
    endings += [tokens[-1], "" if unit_named(before) or re.search(r"\d", before) else after]
    for ending in endings:
        unit = unit_named(ending)
        # In capitals, CM and DM may be an interpreter's initials.
        is_clear = not re.fullmatch(_ALSO_WORDS, ending) or bare.rstrip().endswith(("mm", "cm", "dm"))
        if unit and (is_clear or any(one.dimension is unit.dimension for one in named)):
            return unit
    return None
