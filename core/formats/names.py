"""The usual English, Portuguese and Spanish names of columns."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from ..runtime.errors import InputError
from ..runtime.language import tr

X = ("x", "easting", "east", "eastings", "leste", "este", "e", "longitude", "longitud", "lon", "long")
Y = ("y", "northing", "north", "northings", "norte", "n", "latitude", "latitud", "lat")
WELL = ("well", "wellname", "wellid", "poco", "nomedopoco", "pozo", "nombredelpozo", "uwi", "name", "nome", "nombre")
SURFACE = ("surface", "horizon", "marker", "top", "superficie", "horizonte", "marco")
DEPTH = ("tvdss", "depth", "z", "elevation", "profundidade", "profundidad", "cota")
INLINE = ("inline", "il", "iline", "line")
CROSSLINE = ("crossline", "xl", "xline", "trace")
_PREFIX = r"^(coordenadas?|coordinates?|coords?|utm|surface|surf|pos|loc)(?=.)"
_SUFFIX = r"(?<=.)(coordenadas?|coordinates?|coords?|location|utm|pos|loc)$"


def plain(name: str) -> str:
    """Without case, accents, punctuation, or a unit in brackets or after a separator."""
    name = re.sub(r"[(\[].*|[\s_.,/-](m|ft|metros|meters|metres|feet)\s*$", "", name.casefold())
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", name))


def find(names: Sequence[str], usual: Sequence[str]) -> int | None:
    """The place of the name that comes earliest among the usual ones."""
    plains = [plain(name) for name in names]
    if usual in (X, Y):
        plains = [re.sub(_SUFFIX, "", re.sub(_PREFIX, "", name)) for name in plains]
    return next((plains.index(one) for one in usual if one in plains), None)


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
