"""Surfaces, synthetic and real, sampled as fields sample them: along lines and contours, on pads, with slips."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import checkout
import numpy as np
from contourpy import contour_generator
from scipy import ndimage
from scipy.spatial import cKDTree

SIDE, NODES, UNSEEN = 10_000.0, 400, 400


@dataclass(frozen=True)
class Surface:
    """`nodes[y, x]` at a spacing of `step`, of which the `known` ones are real."""

    nodes: np.ndarray
    step: float
    known: np.ndarray

    @property
    def size(self) -> np.ndarray:
        return self.step * (np.array(self.nodes.shape[::-1]) - 1)

    def at(self, xy: np.ndarray) -> np.ndarray:
        return ndimage.map_coordinates(self.nodes, xy.T[::-1] / self.step, order=3, mode="mirror")

    def holds(self, xy: np.ndarray) -> np.ndarray:
        return ndimage.map_coordinates(self.known, xy.T[::-1] / self.step, order=0, cval=False)

    def anywhere(self, count: int, random: np.random.Generator) -> np.ndarray:
        xy = random.uniform(0, self.size, (4 * count + 50, 2))
        return xy[self.holds(xy)][:count]


@dataclass(frozen=True)
class Survey:
    """The samples, and the truth at the `targets`. Those `away` from any slip are scored by themselves too."""

    surface: Surface
    xy: np.ndarray
    values: np.ndarray
    targets: np.ndarray
    truth: np.ndarray
    away: np.ndarray | None = None


def synthetic_surface(random: np.random.Generator, smoothness: tuple[float, ...]) -> Surface:
    """A Matérn field of depths, by FFT. A third are anisotropic, and a half lie on a dipping dome."""
    nu, reach = random.choice(smoothness), SIDE * np.exp(random.uniform(np.log(0.2), np.log(0.8)))
    ratio, angle = random.choice([1, 1, random.uniform(1.5, 3)]), random.uniform(0, np.pi)
    step, size = SIDE / (NODES - 1), 2 * NODES
    kx, ky = np.meshgrid(2 * np.pi * np.fft.rfftfreq(size, step), 2 * np.pi * np.fft.fftfreq(size, step))
    along, across = kx * np.cos(angle) + ky * np.sin(angle), ky * np.cos(angle) - kx * np.sin(angle)
    amplitude = (1 + (along**2 * ratio + across**2 / ratio) * reach**2 / (12 * nu + 3)) ** (-(nu + 1) / 2)
    field = np.fft.irfft2(np.fft.rfft2(random.normal(size=(size, size))) * amplitude)
    nodes = 2000 + 40 * (field[:NODES, :NODES] - field.mean()) / field.std()
    if random.random() < 0.5:
        y, x = np.mgrid[:NODES, :NODES] / NODES - random.uniform(0.3, 0.7, (2, 1, 1))
        nodes += random.normal(0, 100) * x - 200 * np.exp(-(x**2 + y**2) / 0.1)
    return Surface(nodes, step, np.ones(nodes.shape, dtype=bool))


def wave_surface(random: np.random.Generator) -> Surface:
    """A few plane waves. Those shorter than twice the spacing of lines look like longer ones at another angle."""
    count, step = random.choice([3, 4, 6, 12]), SIDE / (NODES - 1)
    lengths = SIDE * np.exp(random.uniform(np.log(0.18), np.log(1.2), count))
    angles, phases = random.uniform(0, 2 * np.pi, (2, count))
    y, x = step * np.mgrid[:NODES, :NODES][..., None]
    waves = np.cos(2 * np.pi * (x * np.cos(angles) + y * np.sin(angles)) / lengths + phases)
    return Surface(2000 + 30 * waves.sum(axis=2), step, np.ones((NODES, NODES), dtype=bool))


@cache
def real_surface(name: str) -> Surface:
    """Teapot Dome's Crow Mountain horizon in milliseconds, on its 110 ft lattice; or Walker Lake's V."""
    if name == "walker":
        from osgeo import gdal

        nodes = gdal.Open(str(checkout.SHARED / "data/walker/true_V.tif")).ReadAsArray()[::-1].astype(float)
        return Surface(nodes, 1.0, np.ones(nodes.shape, dtype=bool))
    path = checkout.SHARED / "data/teapot/CrowMountain_3DHorizons.xyz"
    inline, crossline, time = np.loadtxt(path, skiprows=1, usecols=(0, 1, 5)).T
    row, column = (inline - inline.min()).astype(int), (crossline - crossline.min()).astype(int)
    nodes = np.full((row.max() + 1, column.max() + 1), np.nan)
    nodes[row, column] = np.where(time > 0, 1000 * time, np.nan)
    nearest = ndimage.distance_transform_edt(np.isnan(nodes), return_distances=False, return_indices=True)
    return Surface(nodes[tuple(nearest)], 110.0, np.isfinite(nodes))


def along(paths: list[np.ndarray], step: float) -> list[np.ndarray]:
    """Evenly spaced points on each path."""
    lengths = [np.r_[0, np.cumsum(np.hypot(*np.diff(path, axis=0).T))] for path in paths]
    return [
        np.column_stack([np.interp(np.arange(step / 2, length[-1], step), length, axis) for axis in path.T])
        for path, length in zip(paths, lengths)
    ]


def on_lines(surface: Surface, count: int, random: np.random.Generator) -> np.ndarray:
    """Roughly parallel lines; half the surveys have tie lines too."""
    number = max(round(count**0.3 * random.uniform(0.8, 1.6)), 4)
    angle, radius = random.choice([0, random.uniform(0, np.pi)]), np.hypot(*surface.size) / 2
    paths = []
    for turn, lines in ((0, number), (np.pi / 2, number // 3 * random.integers(2))):
        ahead = np.array([np.cos(angle + turn), np.sin(angle + turn)])
        aside = np.array([-ahead[1], ahead[0]])
        for offset in (np.arange(lines) + random.uniform(0.35, 0.65, lines)) / max(lines, 1) - 0.5:
            middle = surface.size / 2 + offset * (np.abs(aside) @ surface.size) * aside
            paths.append(np.array([middle - radius * ahead, middle + radius * ahead]))
    length = surface.holds(np.vstack(along(paths, radius / 200))).sum() * radius / 200
    return np.vstack(along(paths, length / count))


def on_contours(surface: Surface, count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Half the maps are digitised by an unsteady hand."""
    interval = np.ptp(surface.nodes) / max(count**0.3 * random.uniform(0.8, 1.4), 5)
    tracer = contour_generator(z=np.ma.masked_array(surface.nodes, ~surface.known))
    levels = np.arange(surface.nodes.min() + random.uniform(0.2, 0.8) * interval, surface.nodes.max(), interval)
    levels, paths = zip(*((level, path * surface.step) for level in levels for path in tracer.lines(level)))
    step = sum(np.hypot(*np.diff(path, axis=0).T).sum() for path in paths) / count
    points = along(list(paths), step)
    xy = np.vstack(points)
    xy += random.normal(0, 3e-4 * surface.size.max() * random.integers(2), xy.shape)
    return xy, np.repeat(levels, [len(one) for one in points])


def on_pads(surface: Surface, count: int, random: np.random.Generator) -> np.ndarray:
    pads = surface.anywhere(round(count**0.5 * random.uniform(0.8, 1.6)), random)
    spread = surface.size.max() * random.uniform(0.004, 0.015)
    return pads[random.integers(len(pads), size=count)] + random.normal(0, spread, (count, 2))


def in_a_valley(surface: Surface, count: int, random: np.random.Generator) -> np.ndarray:
    x, phase = random.uniform(0, 1, count), random.uniform(0, 7)
    return np.c_[x, 0.5 + 0.25 * np.sin(7 * x + phase) + random.normal(0, 0.04, count)] * surface.size


def with_slips(survey: Survey, random: np.random.Generator) -> Survey:
    """Feet for metres, a lost digit or a wrong one. A slip's own corner reaches two well spacings."""
    count = len(survey.xy)
    wrong = random.choice(count, random.integers(1, 2 + round(count**0.5 / 6)), replace=False)
    values = survey.values.copy()
    values[wrong] *= random.choice([3.28, 0.1, 1.5, 0.8], len(wrong))
    far = cKDTree(survey.xy[wrong]).query(survey.targets)[0] > 2 * np.sqrt(survey.surface.size.prod() / count)
    return replace(survey, values=values, away=far)


def with_repeats(survey: Survey, random: np.random.Generator) -> Survey:
    """A third of the wells or all of them again: a centimetre off, or rounded to 0.1 m or to the metre."""
    again = random.random(len(survey.xy)) < random.choice([1 / 3, 1])
    xy = survey.xy[again]
    xy = [np.add(xy, [0.01, 0]), xy.round(1), xy.round()][random.integers(3)]
    return replace(survey, xy=np.vstack([survey.xy, xy]), values=np.r_[survey.values, survey.values[again]])


def random_survey(kind: str, count: int, seed: int) -> Survey:
    """`kind` is a layout, or a surface and a layout, as in teapot-lines."""
    random = np.random.default_rng([count, seed, *kind.encode()])
    name, _, layout = kind.rpartition("-")
    smoothness = (1.0, 1.5, 2.5, 30.0) if layout == "contours" else (0.5, 1.0, 1.5, 2.5, 30.0)
    if name == "waves":
        surface = wave_surface(random)
    else:
        surface = real_surface(name) if name else synthetic_surface(random, smoothness)
    noise = 0.0 if name or layout == "contours" else 3.0 if layout == "repeats" else random.choice([0, 0.3, 2.0])
    if layout == "contours":
        xy, values = on_contours(surface, count, random)
    else:
        place = {"lines": on_lines, "pads": on_pads, "valley": in_a_valley}.get(layout, Surface.anywhere)
        xy = place(surface, count * 2 // 3 if layout == "repeats" else count, random)
        xy = xy[surface.holds(xy)]
        values = surface.at(xy) + noise * random.normal(size=len(xy))
    targets = surface.anywhere(UNSEEN, random)
    survey = Survey(surface, xy, values, targets, surface.at(targets) + noise * random.normal(size=len(targets)))
    spoil = {"outliers": with_slips, "repeats": with_repeats}.get(layout)
    return spoil(survey, random) if spoil else survey
