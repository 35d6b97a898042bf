"""A table with a field for each surface or zone, which is what kriging takes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core import InputError
from ...core.runtime.language import tr
from ..framework.run import Run
from ..outputs.table_output import unique_names

# A GeoPackage holds 2,000 fields.
MOST_FIELDS, MOST_CELLS = 1900, 50_000_000


def a_field_each(
    run: Run, output: str, first: Mapping[str, Any], groups: Sequence[str], values: Mapping[str, np.ndarray]
) -> dict[str, Any]:
    """After the `first` columns, one for each group and value, which is empty in the other groups' rows."""
    if not run.has(output):
        return {}
    pairs = [(group, name) for group in sorted(set(groups)) for name in values]
    if len(pairs) > MOST_FIELDS or len(pairs) * len(groups) > MOST_CELLS:
        raise InputError(
            tr("{} would have {:,} fields, which is too many. Choose fewer, or skip it.", run.label(output), len(pairs))
        )
    wished = [f"{group} {name}".strip().replace(";", ",") for group, name in pairs]
    own, names = np.array(groups), unique_names(run, wished, [*first, "fid", "geom"])
    return {**first, **{at: np.where(own == group, values[name], np.nan) for at, (group, name) in zip(names, pairs)}}
