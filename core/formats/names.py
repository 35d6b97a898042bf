"""The usual names of columns, in English, Portuguese and Spanish, and as regulators publish them.

Each list is written as `plain` gives it, with the name to prefer first.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from ..data.quantities import Datum, Dimension, Quantity, measure_of
from ..runtime.errors import InputError
from ..runtime.language import tr


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


EASTING = _names("x easting east eastings leste este rechtswert e ewutm wlbewutm utmew xm xft xkm")
NORTHING = _names("y northing north northings norte hochwert n nsutm wlbnsutm utmns ym yft ykm")
LONGITUDE = _names("longitude longitud lon long lng longi slon xlon xlong wlbewdecdeg wlbewdesdeg ewdecimaldegrees")
LATITUDE = _names("latitude latitud lat lati slat ylat wlbnsdecdeg nsdecimaldegrees")
X, Y = EASTING + LONGITUDE, NORTHING + LATITUDE
UTM_ZONE = _names(
    "utmzone wlbutmzone zoneutm utmzonenumber zonenumber utmz fusoutm fuso husoutm huso zonautm zone zona"
)
HEMISPHERE = _names("hemisphere utmhemisphere hemisferio hemi hem zoneletter utmband latitudeband")
GEODETIC_DATUM = _names("geodeticdatum wlbgeodeticdatum horizontaldatum datumhorizontal coordinatedatum datum")
INLINE = _names("inline il iline inl line")
CROSSLINE = _names("crossline xl xline crl trace")

# Beside a field that is surely the well's, these may name the surface.
ANY_NAME = _names("name nome nombre")
WELL_NAME = _names(
    "well wellborename commonwellname wellname wellbore borehole boreholename poco nomedopoco pozo nombredelpozo "
    "welllabel wellnumber wellno wlbwellborename wlbname wellregno wellregistrationno holeid holename bhid drillhole"
)
WELL = (*WELL_NAME, "wellid", "uwi", *ANY_NAME)
IDENTIFIER = _names("api apinumber apino apinum api10 api12 api14 apiwellnumber wellapi id")
WELL_NUMBER = ("wellid", "uwi", "welluwi", "wellidentifier", *IDENTIFIER[:-1])
# Beside the well's name, one of these tells its holes apart.
BORE = _names(
    "wellbore wellborename wellboreid wellboreno bore borehole sidetrack sidetrackno st hole leg lateral branch"
)
PARENT = _names("parent parentwell parentwellbore parenthole motherbore motherwell sidetrackof sidetrackedfrom")

# These may also hold numbers that are no names: the depth of a top, or a zone of UTM.
SURFACE_OR_NUMBER = _names("pick top topo tope zone")
SURFACE = (
    *_names(
        "surface surfacename horizon horizonname marker markername formation formationname formationtop topname "
        "pickname superficie horizonte marco formacao formacion fm lsuname lithostratunit lithostratunitname "
        "lithostratigraphicunit stratunit stratunitname stratunitnm stratigraphicunit stratigraphicalunit "
        "stratigraphy unitname unidadeestratigrafica unidadestratigrafica"
    ),
    *SURFACE_OR_NUMBER,
)
QUALIFIER = _names("qualifier qlf qual pickqualifier qualificador calificador")
DEPTH_UNIT = _names("depthunit depthunits depthuom mdunit")
UNIT = DEPTH_UNIT + _names("unit units uom unidade unidad")

DEPTH = _names("tvdss depth z elevation profundidade profundidad cota")
MD = _names(
    "md measureddepth measdepth mdepth mdrkb mdkb mdrt mddf mdbrt mdgl mdmsl mdss profmedida topmd mdtop pickmd "
    "depthmd profundidademedida profundidadmedida ahd ahdepth alongholedepth topah lsutopdepth"
)
# These may be measured or vertical.
PLAIN_DEPTH = _names("dept depth profundidade profundidad prof")
TOP_DEPTH = _names("topdepth depthtop top topo tope from depthfrom")
SUBSEA = _names("tvdss sstvd tvdmsl subsea z cota")
TVD = _names("tvd tvdrkb tvdkb tvdrt tvddf tvdbrt trueverticaldepth tvdepth")

INCLINATION = _names("inclination incl inc inclin devi dev deviation devangle drift inclinacao inclinacion")
# From the horizontal, as in mining.
DIP = _names("dip plunge mergulho buzamiento")
AZIMUTH = _names(
    "azimgn gridazimuth azimuthgrid azimgrid azigrid azimuth azim azi az azm hazi azimute azimut bearing brg azimtn "
    "trueazimuth azimuthtrue azimtrue azitrue azimmn magneticazimuth azimuthmagnetic magazimuth azimuthmag azimmag "
    "azimag"
)
# From the best to work with. The third is not stated.
NORTHS = ("grid", "true", "", "magnetic")
_NORTH_WORDS = {
    "magnetic": r"mag|(?<![a-z])mn?(?![a-z])",
    "grid": r"grid|quadr|cuadr|(?<![a-z])gn?(?![a-z])",
    "true": r"true|verdade|geogr|(?<![a-z])tn?(?![a-z])",
}
NORTH_REFERENCE = _names("northreference northref azimuthreference azimuthref aziref azimuthtype north")
EAST_OFFSET = _names("dx xoffset xoffsetew eastoffset offseteast offsetew ewoffset ew eastwest")
NORTH_OFFSET = _names("dy yoffset yoffsetns northoffset offsetnorth offsetns nsoffset ns northsouth")

ANY_DATUM = _names("datumelevation datumelev elevdatum welldatumvalue referenceelevation refelev datum")
RIG_FLOOR = _names(
    "kb rkb kbelevation kbelev elevkb elevationkb ekb kbe kellybushing df edf kellybushingelevation "
    "wlbkellybushelevation dfelevation dfelev elevdf rt rte rtelevation mr mesarotativa mesarotaria"
)
ELEVATION = _names("elevation elev elevacao elevacion cota rl collarrl collarelevation z")
GROUND = _names(
    "groundelevation groundelev groundlevel ground gl glelevation glelev elevgl elevgr egl gle cotadoterreno terreno"
)
DATUM_TYPE = _names("datumtype welldatumname datumname elevtype elevationtype depthreference datum")
DEPTH_REFERENCE = _names("depthreference depthref mdreference mdref mddatum")
TOTAL_DEPTH = _names(
    "totaldepth td tdmd mdtd totaldepthmd totalmd finalmd wlbtotaldepth profundidadefinal profundidadtotal"
)
TOTAL_VERTICAL_DEPTH = _names(
    "finaltvd finalverticaldepth wlbfinalverticaldepth tdtvd tvdtd tvdattd totaltvd totaldepthtvd totalverticaldepth "
    "maxtvd bottomholetvd bhtvd trueverticaldepth tvd"
)
BOTTOM_X = _names("bhx xbh bottomx xbottom bottomholex bottomholeeasting bheasting tdx xtd")
BOTTOM_Y = _names("bhy ybh bottomy ybottom bottomholey bottomholenorthing bhnorthing tdy ytd")
PROFILE = _names(
    "wellprofile profile holedirection welldirection orientation wellorientation trajectory direcao welltype"
)
GREATEST_INCLINATION = _names(
    "maxinclination maximuminclination maxinc maxincl maxdeviation maxdev wlbmaxinclation wlbmaxinclination"
)
_DEPTHS = frozenset(
    (
        *DEPTH + PLAIN_DEPTH + TOP_DEPTH + MD + SUBSEA + TVD + TOTAL_DEPTH + TOTAL_VERTICAL_DEPTH,
        *ANY_DATUM + RIG_FLOOR + ELEVATION + GROUND + EAST_OFFSET + NORTH_OFFSET,
        *_names("base bottom"),
    )
)

# Enough to tell a header from a title. Single letters other than x, y and z are also data.
KNOWN = frozenset(
    (*X, *Y, *WELL, *SURFACE, *DEPTH, *INLINE, *CROSSLINE, *MD, *INCLINATION, *AZIMUTH, "dept", "api", "tvd", "twt")
) - {"e", "n", "fm", "formation", "zone", "pick", "topo", "tope", "bearing"}
_UNIT_AT_THE_END = r"[\s_.,/-](k?m|(us)?ft|ftus|met(ro|er|re)s|feet|deg|rad)([\s_]?(r?kb|rt|df|gl|msl|ss|md))?\s*$"
# What programs put before and after the name of a coordinate.
_SYSTEM = r"coordenadas?|coordinates?|coords?|coor|utm\d*|wgs\d*|nad\d+|ed50|sirgas\d*|pos|loc|proj|well|decimal|dec"
_PREFIX = re.compile(rf"^(surface(hole)?|surf|shl|wellhead|wh|collar|point|map|world|cdp|grid|geo|gps|{_SYSTEM})+(?=.)")
_SUFFIX = re.compile(
    rf"(?<=.)(location|(?<=itude)[nsew]|utm\d*[ens]|surface|surf|base|dd|deg|degrees|(?<=[a-z]{{3}})(27|83|84)|{_SYSTEM})+$"
)


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """Without case, accents, punctuation, or a unit in brackets or after a separator."""
    name = without_unit(name) if re.search(r"[\s_./-][^\W\d_]+$", name) else name
    name = re.sub(rf"[(\[].*|{_UNIT_AT_THE_END}", "", unicodedata.normalize("NFKD", name).casefold())
    return re.sub(r"[^a-z0-9]", "", name)


def without_unit(name: str) -> str:
    """
    >>> [without_unit(name) for name in ("TVD (ft)", "PHIE_pct", "Sand (upper)")]
    ['TVD', 'PHIE', 'Sand (upper)']
    """
    unit = measure_of(name).unit
    if unit is None or unit.dimension is Dimension.OTHER:
        return name
    usual_form = unicodedata.normalize("NFKC", name)
    shorter = (re.sub(ending, "", usual_form) for ending in (r"\s*[(\[][^(\[]*$", r"[\s_./-]+[^\s_./-]+$|\s*%$"))
    return next((one for one in shorter if one and measure_of(one).unit is None), name)


def is_depth(name: str) -> bool:
    """Whether it names a length down a well, or an elevation that such lengths count from."""
    quantity = measure_of(name).quantity
    return plain(name) in _DEPTHS or (quantity is not None and quantity.dimension is Dimension.LENGTH)


def vertical_datum(name: str, unit_text: str = "") -> Datum | None:
    """The level from which a vertical depth or an elevation counts. None for a depth that may be along the hole."""
    found, bare = measure_of(name, unit_text), plain(name)
    is_tvd = bare in TVD or "tvd" in f"{name} {unit_text}".casefold()
    is_subsea = bare in SUBSEA or (found.quantity is not Quantity.MEASURED_DEPTH and found.datum is Datum.SEA_LEVEL)
    if bare in MD or not (is_tvd or is_subsea):
        return None
    return found.datum or (Datum.SEA_LEVEL if is_subsea else Datum.RIG)


def north_in(text: str) -> str:
    """One of `NORTHS`, from the name of an azimuth or from a word for its north."""
    return next((north for north, words in _NORTH_WORDS.items() if re.search(words, text.casefold())), "")


def find(names: Sequence[str], usual: Sequence[str]) -> int | None:
    """The place of the name that comes earliest among the usual ones."""
    plains = [plain(name) for name in names]
    is_coordinate = usual in (X, Y, EASTING, NORTHING, LONGITUDE, LATITUDE)
    cores = [_SUFFIX.sub("", _PREFIX.sub("", name)) for name in plains] if is_coordinate else []
    return next((every.index(one) for one in usual for every in (plains, cores) if one in every), None)


def find_all(names: Sequence[str], usual: Sequence[str]) -> list[str]:
    """Those of the `names` that are among the usual ones, in the order of these."""
    plains = [plain(name) for name in names]
    return [name for one in dict.fromkeys(usual) for name, own in zip(names, plains) if own == one]


def unit_fields(names: Sequence[str], field: str) -> list[str]:
    """Those of the `names` that may hold the unit of a field, row by row: its own first, such as “KB unit”."""
    own = [plain(field), *(("elevation", "elev") if plain(field) in ANY_DATUM + RIG_FLOOR + ELEVATION + GROUND else ())]
    return find_all(names, [*(stem + ending for stem in own for ending in ("unit", "units", "uom")), *UNIT])


def names_a_table(cells: Sequence[str]) -> bool:
    """Whether these are surely the names of columns."""
    return len(KNOWN.intersection(map(plain, cells))) >= 2


def chosen(names: Sequence[str], wish: str) -> int:
    """The place of a column given by its name, or by its number from 1."""
    folded = [name.strip().casefold() for name in names]
    if wish.strip().casefold() in folded:
        return folded.index(wish.strip().casefold())
    if re.fullmatch(r"[0-9]{1,6}", wish.strip()) and 1 <= int(wish) <= len(names):
        return int(wish) - 1
    raise InputError(
        tr(
            "There is no column “{}”. Give a number from 1 to {}, or one of: {}.",
            wish,
            len(names),
            ", ".join(names[:40]),
        )
    )
