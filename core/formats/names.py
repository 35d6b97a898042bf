"""The usual English, Portuguese and Spanish names of columns."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from ..runtime.errors import InputError
from ..runtime.language import tr

EASTING = (
    "x",
    "easting",
    "east",
    "eastings",
    "leste",
    "este",
    "rechtswert",
    "e",
    "ewutm",
    "wlbewutm",
    "utmew",
    "xm",
    "xft",
)
NORTHING = ("y", "northing", "north", "northings", "norte", "hochwert", "n", "nsutm", "wlbnsutm", "utmns", "ym", "yft")
LONGITUDE = ("longitude", "longitud", "lon", "long", "lng", "longi", "slon", "xlon", "xlong", "wlbewdecdeg")
LATITUDE = ("latitude", "latitud", "lat", "lati", "slat", "ylat", "wlbnsdecdeg")
X, Y = EASTING + LONGITUDE, NORTHING + LATITUDE
WELL = ("well", "wellname", "wellid", "poco", "nomedopoco", "pozo", "nombredelpozo", "uwi", "name", "nome", "nombre")
SURFACE = ("surface", "horizon", "marker", "top", "superficie", "horizonte", "marco", "surfacename", "horizonname")
DEPTH = ("tvdss", "depth", "z", "elevation", "profundidade", "profundidad", "cota")
INLINE = ("inline", "il", "iline", "inl", "line")
CROSSLINE = ("crossline", "xl", "xline", "crl", "trace")
IDENTIFIER = ("api", "apinumber", "apino", "apinum", "api10", "api12", "api14", "apiwellnumber", "wellapi", "id")
MD = ("md", "measureddepth", "measdepth", "mdepth", "mdrkb", "mdkb", "mdrt", "mdmsl", "profmedida", "dept", "depth")
INCLINATION = ("inclination", "incl", "inc", "inclin", "devi", "dev", "deviation", "drift", "inclinacao", "inclinacion")
AZIMUTH = (
    *("azimgn", "gridazimuth", "azimuthgrid", "azimgrid", "azigrid"),
    *("azimuth", "azim", "azi", "az", "azm", "hazi", "azimute", "azimut"),
    *("azimtn", "trueazimuth", "azimuthtrue", "azimtrue", "azitrue", "magneticazimuth", "azimmn"),
)
# Enough to tell a header from a title. Single letters other than x, y and z are also data.
KNOWN = frozenset(
    (*X, *Y, *WELL, *SURFACE, *DEPTH, *INLINE, *CROSSLINE, *MD, *INCLINATION, *AZIMUTH, "api", "tvd", "twt")
) - {"e", "n"}
# What programs put before and after the name of a coordinate.
_SYSTEM = r"coordenadas?|coordinates?|coords?|coor|utm\d*|wgs\d*|nad\d+|ed50|sirgas\d*|pos|loc|proj|well|decimal|dec"
_PREFIX = re.compile(rf"^(surface(hole)?|surf|shl|wellhead|wh|collar|point|map|world|cdp|grid|geo|gps|{_SYSTEM})+(?=.)")
_SUFFIX = re.compile(
    rf"(?<=.)(location|utm\d*[ens]|surface|surf|base|dd|deg|degrees|(?<=[a-z]{{3}})(27|83|84)|{_SYSTEM})+$"
)


def plain(name: str) -> str:
    """Without case, accents, punctuation, or a unit in brackets or after a separator."""
    name = re.sub(
        r"[(\[].*|[\s_.,/-](m|ft|usft|metros|meters|metres|feet|deg)\s*$",
        "",
        unicodedata.normalize("NFKD", name).casefold(),
    )
    return re.sub(r"[^a-z0-9]", "", name)


def find(names: Sequence[str], usual: Sequence[str]) -> int | None:
    """The place of the name that comes earliest among the usual ones."""
    plains = [plain(name) for name in names]
    is_coordinate = usual in (X, Y, EASTING, NORTHING, LONGITUDE, LATITUDE)
    cores = [_SUFFIX.sub("", _PREFIX.sub("", name)) for name in plains] if is_coordinate else []
    return next((every.index(one) for one in usual for every in (plains, cores) if one in every), None)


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
