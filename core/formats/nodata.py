"""Numbers that stand for "no value" in files that do not declare them."""

from __future__ import annotations

import numpy as np

from ..runtime.language import tr
from ..runtime.progress import Progress

# Nobody measures these: any distance from the other values gives them away.
UNMISTAKABLE_CODES = (-999.25, -9999.25, -999.99, -9999.99, -999.9, -9999.9)
ROUND_CODES = (-99, -999, -9999, -99999, -999999, -9999999, -32768, -32767, -2147483648)
# A skewed variable such as permeability can really reach these.
POSITIVE_CODES = (999, 999.25, 9999, 99999, 999999, 9999999, 9999900, 32767, 65535)
# 1e20, 1e30, Surfer's 1.70141e38, the largest Float32 and the like.
HUGE = 9.9e19
# A surface that really reaches 0 passes through the values next to it. This is their share of its median.
NEAR_ZERO = 0.1
USUAL_CODES = np.array(UNMISTAKABLE_CODES + ROUND_CODES + POSITIVE_CODES)
# A code may have passed through a Float32 column.
USUAL_CODES = np.union1d(USUAL_CODES, USUAL_CODES.astype(np.float32))


def find_codes(values: np.ndarray) -> tuple[list[float], list[float]]:
    """The usual no-data codes among `values`: those that stand apart from the rest, and those that look like data."""
    suspect = is_one_of(values, USUAL_CODES) | (values >= HUGE) | (values <= -HUGE)
    if not suspect.any():
        return [], []
    values, suspect = values[np.isfinite(values)], suspect[np.isfinite(values)]
    distinct, others = np.unique(values[suspect]), values[~suspect]
    if not len(others):
        huge = np.abs(distinct) >= HUGE
        varied = huge & (huge.sum() > 3)
        apart = ~varied & (huge | (distinct <= -999))
        return distinct[apart].tolist(), distinct[~apart & ~huge].tolist()

    low, high = float(others.min()), float(others.max())
    span = max(high - low, 0.05 * max(abs(low), abs(high)))
    codes: list[float] = []
    kept: list[float] = []
    for value in distinct.tolist():
        gap = max(low - value, value - high)
        if abs(value) >= HUGE:
            if gap > 1000 * span:
                codes.append(value)
            continue
        allowed = 10.0 if value > 0 else 0.5 if value.is_integer() else 0.0
        stands_apart = gap > allowed * span or value < 0 <= low
        (codes if stands_apart else kept).append(value)
    return codes, kept


def is_code(values: np.ndarray, code: float) -> np.ndarray:
    """A Float32 column holds −999.9 only roughly."""
    with np.errstate(over="ignore"):
        return (values == code) | (values == float(np.float32(code)))


def is_one_of(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Most codes lie outside the values' range, and need no pass over them."""
    low, high = np.fmin.reduce(values, axis=None, initial=np.inf), np.fmax.reduce(values, axis=None, initial=-np.inf)
    return np.isin(values, codes[(codes >= low) & (codes <= high)])


def zeros_stand_apart(surface: np.ndarray) -> bool:
    """Whether a 0 among these depths or times would be a node that was not picked."""
    sizes = np.abs(surface[(surface != 0) & (np.abs(surface) < HUGE)])
    return len(sizes) > 0 and bool(sizes.min() > NEAR_ZERO * np.median(sizes))


def blank(values: np.ndarray, name: str, declared: list[float], given: list[float] | None, progress: Progress) -> None:
    """Turn no-data into NaN, in place: what the file declares, what the user gives, or else the usual codes."""
    codes = [*declared, *(given or [])]
    if given is None:
        undeclared = [code for code in find_codes(values)[0] if not np.isclose(code, declared, rtol=1e-6, atol=0).any()]
        if any(abs(code) < HUGE for code in undeclared):
            progress.warn(
                tr(
                    "Taken as no-data in {}, though the file does not say so: {}.",
                    name,
                    ", ".join(f"{code:.8g}" for code in undeclared[:5]),
                )
            )
        codes += undeclared[:20]
    for code in codes:
        values[is_code(values, code)] = np.nan
    values[(values >= HUGE) | (values <= -HUGE)] = np.nan
    if codes:
        progress.note(tr("No-data: {}.", ", ".join(f"{code:.8g}" for code in codes)))
