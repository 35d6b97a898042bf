"""The numbers that change answers, each with its reason; and the prior of a variogram model that they make.

"The study" is the one of that subject in docs/accuracy.md. These are the numbers of the statistical model. Those that
read files, units and drawn faults stand with their readers. Batch sizes and tolerances stand where they are used.
"""

from __future__ import annotations

import math
from bisect import bisect
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ..models.model import Model, Structure, gamma_of_lag
from ..runtime.lazy import scipy

# The variogram, for kriging and simulation alike.

# From rough to smooth: a shape, its parameter, and its prior probability. Rough and smooth are about equally likely.
FAMILIES = (("exp", None, 0.24), ("sph", None, 0.24), ("mat", 1.5, 0.22), ("mat", 2.5, 0.15), ("gau", None, 0.15))
SMOOTH = ("mat", "gau")
# The least nugget, as a share of the sill, that keeps any system solvable. A drawn model has the Gaussian's.
FLOORS = {"sph": 0.0, "exp": 0.0, "mat": 1e-8, "gau": 1e-6}
# The range is lognormal. Its median is this share of the field's size, since wells are seldom drilled far beyond the
# scale on which the field varies; nine times in ten it lies between a tenth of that size and 1.2 times it.
USUAL_RANGE, RANGE_SPREAD, LONGEST_RANGE = 0.33, 0.75, 5.0
# Wells in one corner cannot rule out a range on the scale of the map. Of the logarithm of how much wider the map is
# than the wells, these shares go to the median and to the spread (the simulation study's patches).
SHARE_OF_EXCESS, SPREAD_OF_EXCESS = 0.9, 0.35
# One model in three is isotropic, and one in ten has a ratio of ranges above 2.3.
ISOTROPIC_WITHIN, RATIO_SPREAD, LARGEST_RATIO = 0.9, 0.65, 10.0
# The chances of a nugget, and of a second structure with this share of the range.
WITH_NUGGET, WITH_SHORT_STRUCTURE, SHORT_RANGE = 0.5, 0.3, 0.3
# A nugget is 0.8 of the sill times a uniform number to this power. A surface is continuous unless its wells plainly
# show otherwise, since a nugget in its realisations would break up every trap.
NUGGET_POWER, NUGGET_POWER_OF_A_SURFACE = 4, 30

# Faults. The shapes that a throw may take are in faults/throws.py.

# A typical throw has half a Cauchy distribution, whose median is this share of the model's spread over a quarter of
# the map. It is seldom above this many times the values' spread, or a huge throw could stand in for a far trend.
USUAL_THROW, LARGE_THROW = 0.5, 1.5
# A given throw is right within this share of the fault's likely throw: about the precision of a seismic pick.
GIVEN_WITHIN = 0.03
# With no side given, the wells choose it if their own estimate is this many standard deviations from 0.
CLEAR_SIDE = 1.0
# A trace is drawn within about this share of the map's diagonal, which is a seismic bin or two. Wells within so many
# times that are put on the side that the others suggest, if there are so many others, and that saves this deviance.
DRAWN_WITHIN, BESIDE, FEWEST_TO_JUDGE, MISPLACED = 0.003, 2.5, 12, 4.0

# Wrong wells.

# A gross error is this many times the error that one sample in ten has, before and after a skew is taken out: over six
# standard deviations, which chance does not give. It is also at least this share of the spread, so that it matters.
GROSS, GROSS_WITHOUT_SKEW, SMALLEST_GROSS = 4.0, 3.0, 0.5
# A high is left out of a surface only beyond this. Lone wells on the North Sea's salt domes reach 11 to 15.
GROSS_FOR_A_HIGH = 20.0
# A sample that looks wrong is cleared if the throws explain it within this many standard deviations.
EXPLAINED = 4.0

# Kriging's summary of the plausible models.

# Up to this many samples, all the plausible models count. Beyond, the likeliest is taken. At 50 wells its errors are up
# to 1% larger than the summary's, but it finds the nugget, and on pads its intervals hold 92% where those hold 86%.
FEW_WELLS = 40
# With fewer samples, an anisotropy is more often chance than not.
FEWEST_FOR_ANISOTROPY = 20
# The deviance that anisotropy or a second structure must save. Two idle parameters save it once in fifty times.
EVIDENCE = 8.0
# With few wells, an anisotropy must instead narrow the errors expected between the wells by this share.
WORTH_ANISOTROPY = 0.02
# The ratio of the ranges that is tried along parallel faults. Without it, the error on Drogon is 4% larger.
GRAIN_RATIO = 2.0
# Up to this many wells cannot vouch for a Gaussian's smoothness, so it has at least this nugget. Without that, the
# throws on a smooth surface get a third of the standard deviation, and miss by three of them up to one time in five.
DOUBTED_UP_TO, GAUSSIAN_NUGGET = 100, 1e-4
# A variable is mostly one value, such as zero, if this share of the samples have it. It then gets a plain model.
MOSTLY = 0.75

# The rules that move a fitted sill.

# 1. The variance that a model predicts for the samples stays near the one they have: the logarithm of the ratio has the
# standard deviation 0.15·√(1 + 100/n). Without it, the intervals from lines on Teapot Dome score 8% worse.
DISPERSION_SPREAD, DISPERSION_WELLS = 0.15, 100
# 2. The sill is scaled so that intervals of this probability hold their share. With few wells that is judged under all
# the plausible models, and without it the intervals from ten wells hold 84%. With many, it is judged by the errors
# across the gaps or the lines, and without it the intervals from contours hold 84%.
COVERAGE = 0.9
# 3. The likeliest model is itself an estimate. From m places a gap apart, its sill grows by the factor 1 + this/m.
# Without it the intervals from a few hundred samples hold 1 to 3 points less.
PLACES_A_MODEL = 6.0
# 4. If outliers stay in the system, the model is the one with the least error beyond this many gaps from them, which is
# about two well spacings. Without it, the error there is 2.7 times as large.
OUTLIER_REACH = 3.5
# 5. The nugget is raised if two close samples differ by this many of a smooth model's standard deviations, and the
# model allows them less than this share of the kriging variance around. Without it, the map overshoots beside them.
CONFLICTING, HARMLESS = 12.0, 0.1

# Simulation.

# Between these numbers of wells, everything is drawn. Fewer say too little, and more fix the histogram and the model.
FEWEST_FOR_DRAWS, MOST_FOR_DRAWS = 4, 500
# Where nothing is drawn, a plane or the seismic is a trend if it explains this share of the wells' variance.
STRONG_TREND_SHARE = {"plane": 0.6, "seismic": 0.9}
# From this many wells on, a histogram may have their own shape. A logarithm's long tail turns straight this many times
# as far out as the farthest well, so that it has a mean.
FEWEST_FOR_OWN_SHAPE, LONGEST_TAIL = 15, 2.5
# Values that vary by less than this share of their size are most often depths, which follow a plane or the seismic.
SURFACE_VARIATION = 0.1
# A trend has its coefficients' standard deviation, in units of the residual's, and its probability for a property and
# for a surface. A property seldom dips, and its seismic is a weak guide; a depth is nearly a line in its time.
PLANES = ((0.0, 0.98, 0.91), (2.0, 0.012, 0.04), (10.0, 0.006, 0.04), (100.0, 0.002, 0.01))
SLOPE_ON_SCORES = (1.2, 0.45, 0.03)
SLOPES = ((1.2, 0.51, 0.12), (10.0, 0.03, 0.35), (60.0, 0.008, 0.45), (400.0, 0.002, 0.05))
# The same for the wells' crowding. They can never prove that trend, so at most this share of the realisations have it:
# enough to set the low or the high case, and too little to set the middle one.
CROWDING_SLOPE, MOST_CROWDED = 1.2, 1 / 3
# Crowding is the logarithm of a density: its kernel's width in mean spacings, and an empty place's share of the mean.
CROWDING_WIDTH, EMPTY_DENSITY = 0.6, 0.1
# It must vary this much among the wells for a slope to show, and is followed only this far below their lowest.
LEAST_CROWDING, FARTHEST_CROWDING, LARGEST_CROWDING_CHANCE = 0.25, 0.5, 0.7
# Five wells tend to pick a model that fits them too well, so with a drawn model the prior leans to a larger sill. It
# costs this many degrees of freedom, which soon cease to matter. Without it, their intervals hold 2 points less.
SPREAD_PRIOR = 0.35
# In standard deviations of the wells. Wells that contradict a typed model or correlation would otherwise get a sill, or
# a slope, many times their own spread.
LARGEST_SPREAD, LARGEST_SLOPE = 3.0, 2.0
# The layers' correlations from n wells are trusted by n / (n + this).
CORRELATION_WELLS = 6
# A layer whose share of the total's error is this many times its own would lose its own range in the correction.
SWAMPED = 1.3

# Depth conversion. Lengths are in metres. A size is the median standard deviation of a field before the wells are seen.

# A velocity that is not given is known within these shares, where wells reach the interval's base and where none does.
VELOCITY_WITH_WELLS, VELOCITY_WITHOUT_WELLS = 0.5, 0.3
# In 1/s: compaction gives 0 to 1. A law with no k still allows for this spread; without that, the study's errors grow
# by 1 to 6%, and up to one datum in ten is wrongly found to be off.
USUAL_GRADIENT, GRADIENT_SPREAD = 0.3, 0.35
# A stated datum is right to about a static correction. One that the wells contradict may be at any seabed or plateau.
DATUM_ERROR, UNKNOWN_DATUM = 10.0, 1500.0
# A law with k must predict this many wells better, by this much log density and by its standard error. With no least
# gain, Drogon's errors grow by 2%.
WELLS_FOR_A_LAW, GAIN_OF_A_LAW = 4, 2.0
# It takes these multiples of that to free the datum, which compaction can pass for, and to question a typed law. With a
# margin of 1, 3% of the volume study's fields with eight wells get a false datum.
DATUM_MARGIN, WARNING_MARGIN = 2.5, 1.5
# The sizes of the smooth and the rough part of a velocity, as shares of it. Without the second, the study's ranges
# hold 2 to 4 points less.
REGIONAL_VELOCITY, LOCAL_VELOCITY = 0.015, 0.006
# The size of a horizon's error, and of a throw that it misses: about half a sample of the seismic.
HORIZON_ERROR, UNSEEN_THROW = 3.0, 3.0
# A horizon misplaced sideways is wrong in depth on a steep flank. Usually it is by this share of a cell, and by no more
# than this distance. Without it, the interval scores of Drogon and Teapot Dome grow by 15% and 5%.
SIDEWAYS, FARTHEST_SIDEWAYS = 0.3, 25.0
# The size of a pick's own error, and of that of its whole well: about a log's depth match.
AT_A_WELL = 0.3
# Of a thin interval's relief in time, the share that the horizons' errors explain is not followed, within this share of
# itself. Without that, the error of Drogon's thickness grows by 18%.
NOISE_SHARE_SPREAD = 0.6
# The size of each of the two fields of a layer with no horizon is this times a power of its thickness: together 19%
# of 15 m, and 10% of 900 m. With a power of 0.6, the study's 80% range held 63% below a thick layer.
LAYER_VARIATION, LAYER_POWER = 0.2, 0.85
# Its mean thickness is left to the wells: it may be out by all of itself and this much more.
MEAN_THICKNESS_SPREAD = 30.0
# Outside the horizons it may thicken off the crest, by this share of the relief and its share of the depth. Without
# that, Teapot Dome's errors grow by 4%.
THICKENING = 0.05
# The spreads of a size's logarithm: the part that all fields share, that of its kind, and its own. With none shared,
# the errors with five to eight wells grow by 1.5%.
SIZE_SHARED, SIZE_OF_A_KIND, SIZE_OWN = 0.5, 0.9, 0.5
# The median ranges: as shares of the survey and of the drilled area, and around a well in cells.
REGIONAL_RANGE, LOCAL_RANGE, AT_WELL_RANGE = 0.6, 0.25, 3.0
# The spreads of their logarithms, and of an anisotropy's. Without that, errors grow by 5% where the ratio is 3.
RESIDUAL_RANGE_SPREADS, RESIDUAL_RATIO_SPREAD = (0.6, 0.8, 0.5), 0.35
# From this many wells, the second shape is taken if it saves this deviance. With 100 wells it saves 5% of the error.
REGIONAL_SHAPES, WELLS_FOR_A_SHAPE, SMOOTHER_EVIDENCE = (("mat", 2.5), ("gau", None)), 15, 2.0
# In standard deviations. A pick this far from the others is set aside, and a whole well with this much more deviance
# for each further pick. It stays out if it is then this far off, which no sound pick is by chance.
PICK_SET_ASIDE, A_FURTHER_PICK, GROSS_PICK = 4.0, 4.0, 6.0
# A smaller miss than this, or than this share of the depth, may be a wrong loop of the seismic, and is never gross.
HARMLESS_MISS, HARMLESS_SHARE = 15.0, 0.005
# In standard deviations: a step this large shows which side of a fault is down, and this large contradicts a given one.
SHOWS_A_SIDE, OTHER_SIDE = 2.0, 3.0

# Surfaces from tops alone. Sizes are shares of how much the picks themselves vary.

# A regional structure, two local ones and a well's own. Each has its size, its range as a share of the area, the spread
# of the logarithm of that, its shape and its anisotropy. With one anisotropy for all, North Sea errors grow by 1 to
# 12%. A smoother regional shape overshoots where layers pinch out. With a freer range, the second may take the
# first one's part, and leave none for fault blocks.
TOPS_STRUCTURES = (
    (0.7, 0.8, 0.7, ("mat", 1.5), 0),
    (0.25, 0.15, 0.4, ("mat", 1.5), 1),
    (0.12, 0.15, 0.8, ("exp", None), 2),
    (0.02, 0.005, 0.8, ("exp", None), None),
)
# Up to three fields share the variation of a layer, so each has about this much of it.
SHARE_OF_A_LAYER = 0.6
# The size of a throw, and the spread of a surface's mean depth, which is so wide that it leaves that to the wells.
THROW_OF_TOPS, UNKNOWN_LEVEL = 0.5, 30.0
# Where wells are too few to tell, a surface varies by this many metres for each unit of the area's size, up to that
# many. Wells that happen to agree never bring that, or what is usual of a layer, below this share.
USUAL_DIP, LARGEST_USUAL_RELIEF, LEAST_VARIATION = 0.01, 200.0, 0.02
# A horizon in depth has the relief of its surface within this share, like the velocities that made it. Across a layer
# of this many metres, half of the relief may be lost or gained.
SLOPE_SPREAD, FADING_RELIEF = 0.05, 1000.0


@dataclass(frozen=True)
class Candidate:
    """A model whose sills sum to 1. `range` is the geometric mean of its two axes, as a share of the field's size.

    `stretch` is log(major/minor) times the cosine and sine of twice the azimuth, which is smooth at isotropy.
    A `second` structure is (shape, range, share of the structured part), with the same anisotropy.
    `throw` is the size of any faults' throws, over their usual size.
    """

    shape: str
    parameter: float | None
    range: float
    nugget: float = 0.0
    stretch: tuple[float, float] = (0.0, 0.0)
    second: tuple[str, float, float] | None = None
    throw: float = 0.0

    @property
    def ratio(self) -> float:
        return math.exp(min(math.hypot(*self.stretch), math.log(LARGEST_RATIO)))


class UnitModel(NamedTuple):
    """A model of sill 1 in the map's units, and the variance of the terms of any faults' throws."""

    model: Model
    throw_variance: float = 0.0


@dataclass(frozen=True)
class Prior:
    """For wells that span `size`, along `azimuth`. Both turn with the map, so no fit depends on where north is."""

    size: float
    azimuth: float
    map_width: float = 0.0
    has_throws: bool = False
    is_surface: bool = False
    gaussian_nugget: float = 0.0

    @classmethod
    def of(cls, xy: np.ndarray, map_width: float = 0.0, *, has_throws: bool = False, is_surface: bool = False) -> Prior:
        points = (xy - xy.mean(axis=0)) @ [1j, 1]
        grain = (points**2).sum()
        angle = float(np.angle(grain)) / 2 if abs(grain) > 1e-6 * (np.abs(points) ** 2).sum() else 0.0
        points = points * np.exp(-1j * angle)
        # A few wells span less than their field.
        size = math.hypot(np.ptp(points.real), np.ptp(points.imag)) * (1 + 2 / len(xy))
        return cls(size, math.degrees(angle), map_width, has_throws, is_surface)

    @property
    def dimensions(self) -> int:
        return 6 + self.has_throws

    def candidate(self, point: np.ndarray) -> Candidate:
        """The one that a point of independent standard normals stands for."""
        smoothness, nugget, short = scipy.special.ndtr(point[:3]).tolist()
        reach, cosine, sine = point[3:6].tolist()
        shape, parameter, _ = FAMILIES[bisect(_FAMILY_EDGES, smoothness)]
        power = NUGGET_POWER_OF_A_SURFACE if self.is_surface else NUGGET_POWER
        nugget = max(0.8 * max(1 - (1 - nugget) / WITH_NUGGET, 0) ** power, FLOORS["gau"] * (shape in SMOOTH))
        short = 0.5 * max(1 - (1 - short) / WITH_SHORT_STRUCTURE, 0) ** 2
        excess = math.log(max(self.map_width / self.size, 1))
        reach = SHARE_OF_EXCESS * excess + math.hypot(RANGE_SPREAD, SPREAD_OF_EXCESS * excess) * reach
        reach = USUAL_RANGE * math.exp(reach)
        stretch = RATIO_SPREAD * max(1 - ISOTROPIC_WITHIN / (math.hypot(cosine, sine) or 1e-9), 0)
        throw = min(math.tan(math.pi / 2 * scipy.special.ndtr(point[6])), 1e3) if self.has_throws else 0.0
        second = ("sph", SHORT_RANGE * reach, short) if short > 1e-3 else None
        return Candidate(shape, parameter, reach, nugget, (stretch * cosine, stretch * sine), second, throw)

    def departures(self, candidate: Candidate) -> list[float]:
        """How far the range, the stretch and the throws are from the usual, in standard deviations."""
        reach = max(candidate.range, candidate.second[1] if candidate.second else 0.0)
        found = [math.log(reach / USUAL_RANGE) / RANGE_SPREAD, *(one / RATIO_SPREAD for one in candidate.stretch)]
        if self.has_throws:
            found.append(float(scipy.special.ndtri(math.atan(candidate.throw) * 2 / math.pi)))
        return found

    def penalty(self, candidate: Candidate) -> float:
        """−2 log density, on the scale of a deviance, for a search among samples that fix the nugget themselves."""
        chance = next(chance for shape, _, chance in FAMILIES if shape == candidate.shape)
        return sum(one * one for one in self.departures(candidate)) - 2 * math.log(chance)

    def least_nugget(self, candidate: Candidate) -> float:
        shapes = (candidate.shape, candidate.second[0]) if candidate.second else (candidate.shape,)
        return max(*(FLOORS[shape] for shape in shapes), self.gaussian_nugget * ("gau" in shapes))

    def model(self, candidate: Candidate) -> UnitModel:
        nugget, root = min(max(candidate.nugget, self.least_nugget(candidate)), 0.99), math.sqrt(candidate.ratio)
        azimuth = (self.azimuth + math.degrees(math.atan2(*candidate.stretch[::-1])) / 2) % 180

        def structure(shape: str, reach: float, share: float, parameter: float | None) -> Structure:
            sill, reach = (1 - nugget) * share, reach * self.size
            if root == 1:
                return Structure(shape, sill, reach, parameter=parameter)
            return Structure(shape, sill, reach * root, reach / root, azimuth, parameter)

        second = candidate.second
        parts = [structure(candidate.shape, candidate.range, 1 - (second[2] if second else 0), candidate.parameter)]
        if second:
            parts.append(structure(*second, 1.5 if second[0] == "mat" else None))
        model = Model((Structure("nug", nugget), *sorted(parts, key=lambda part: part.range)))
        if not candidate.throw:
            return UnitModel(model)
        lags = max(self.size, self.map_width) / 4 * np.exp(1j * (np.arange(4) * math.pi / 4 + math.radians(azimuth)))
        spread = float(gamma_of_lag(model, lags.imag, lags.real).mean())
        return UnitModel(model, (USUAL_THROW * candidate.throw) ** 2 * spread)


def large_throw_penalty(throw_variance: np.ndarray | float, values_variance: float = 1.0) -> Any:
    """On the scale of a deviance."""
    return throw_variance / values_variance / LARGE_THROW**2


_FAMILY_EDGES = list(accumulate(chance for *_, chance in FAMILIES))[:-1]
