"""Slow, obvious geostatistics, one target at a time. It shares no code with the product."""

import numpy as np


def structure(shape, sill, reach=1.0, minor=None, azimuth=0.0, theta=1.0):
    """A variogram as a function of lags, whose last axis is (east, north)."""

    def gamma(lag):
        east, north, angle = lag[..., 0], lag[..., 1], np.radians(azimuth)
        along, across = east * np.sin(angle) + north * np.cos(angle), east * np.cos(angle) - north * np.sin(angle)
        r = np.hypot(along / reach, across / (minor or reach))
        formulas = {
            "nug": lambda: 1.0 * (r > 1e-9),
            "sph": lambda: np.where(r < 1, 1.5 * r - 0.5 * r**3, 1.0),
            "exp": lambda: 1 - np.exp(-3 * r),
            "gau": lambda: 1 - np.exp(-3 * r**2),
            "sinc": lambda: 1 - np.sinc(r * 2.991456433400576 / np.pi),
            "pow": lambda: r**theta,
            "log": lambda: np.log(1 + r),
        }
        return sill * formulas[shape]()

    return gamma


def nested(*structures):
    return lambda lag: sum(gamma(lag) for gamma in structures)


def bordered_solve(matrix, drift, right, wanted):
    """The weights and the Lagrange terms."""
    terms = drift.shape[1]
    answer = np.linalg.solve(np.block([[matrix, drift], [drift.T, np.zeros((terms, terms))]]), np.r_[right, wanted])
    return answer[: len(matrix)], answer[len(matrix) :]


def constant(xy):
    return np.ones((len(xy), 1))


def polynomial(degree):
    def columns(xy):
        x, y = np.asarray(xy).T / 1000
        return np.column_stack([x**i * y**j for i in range(degree + 1) for j in range(degree + 1 - i)])

    return columns


def krige(
    xy, values, gamma, target, drift=constant, mean=None, sill=0.0, error=0.0, block=None, nugget=0.0, of_mean=False
):
    """The estimate and its variance. A `mean` makes it simple kriging; that and `of_mean` need the `sill`."""
    xy, target = np.asarray(xy, float), np.asarray(target, float)
    points = target[None] if block is None else target + block

    def to_points(others):
        lags = others[:, None] - points
        coincide = np.hypot(lags[..., 0], lags[..., 1]) < 1e-9
        return (sill - gamma(lags) - (0 if block is None else nugget * coincide)).mean(axis=1)

    matrix = sill - gamma(xy[:, None] - xy) + np.eye(len(xy)) * np.square(error)
    right, own = (np.zeros(len(xy)), 0.0) if of_mean else (to_points(xy), to_points(points).mean())
    if mean is None:
        weights, _ = bordered_solve(matrix, drift(xy), right, drift(points).mean(axis=0))
    else:
        weights = np.linalg.solve(matrix, right)
    estimate = (mean or 0) + weights @ (np.asarray(values) - (mean or 0))
    return estimate, own - 2 * weights @ right + weights @ matrix @ weights


def krige_all(xy, values, gamma, targets, drift=constant, block=((0.0, 0.0),)):
    """Estimates and variances at many targets from one bordered system. A `block` needs a model with no nugget."""
    block, columns = np.asarray(block), drift(xy)
    matrix = np.block([[-gamma(xy[:, None] - xy), columns], [columns.T, np.zeros((columns.shape[1],) * 2)]])
    right = np.mean([np.vstack([-gamma(xy[:, None] - (targets + one)), drift(targets + one).T]) for one in block], 0)
    answer = np.linalg.solve(matrix, right)
    return values @ answer[: len(xy)], -gamma(block[:, None] - block).mean() - (answer * right).sum(axis=0)


def neighbours(xy, target, most=None, radius=np.inf, sectors=1, azimuth=0.0, ratio=1.0):
    """Indices. Each sector gives at most its share, and the sectors take turns."""
    east, north = (xy - target).T
    angle = np.radians(azimuth)
    along, across = east * np.sin(angle) + north * np.cos(angle), ratio * (east * np.cos(angle) - north * np.sin(angle))
    distance, sector = np.hypot(along, across), np.degrees(np.arctan2(across, along)) % 360 // (360 / sectors)
    most, taken, ranked = most or len(xy), {}, []
    for index in np.argsort(distance):
        turn = taken[sector[index]] = taken.get(sector[index], 0) + 1
        if distance[index] <= radius and turn <= np.ceil(most / sectors):
            ranked.append((turn, distance[index], index))
    return np.array([index for *_, index in sorted(ranked)[:most]], dtype=int)


def variogram(xy, values, lag, lags, azimuth=None, tolerance=90):
    """Rows of distance, gamma and pairs."""
    classes = {}
    for i in range(len(xy)):
        for j in range(i):
            east, north = xy[i] - xy[j]
            turn = 0 if azimuth is None else abs((np.degrees(np.arctan2(east, north)) - azimuth + 90) % 180 - 90)
            distance = np.hypot(east, north)
            if 0 < distance <= lag * lags and turn <= tolerance:
                classes.setdefault(np.ceil(distance / lag), []).append((distance, (values[i] - values[j]) ** 2 / 2))
    return np.array([(*np.mean(pairs, axis=0), len(pairs)) for _, pairs in sorted(classes.items())]).T


def cokrige(parts, gammas, sills, target, method, means, scales=None, error=0.0, block=None):
    """The estimate, its variance and the weights. `parts` holds each variable's (xy, values).

    `gammas` are unit variograms, with a sill matrix each in `sills`; a nugget must come first if `block` is given.
    """
    xy, values = np.vstack([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
    variable = np.concatenate([np.full(len(part[1]), index) for index, part in enumerate(parts)])
    points = np.asarray(target, float) + (np.zeros((1, 2)) if block is None else block)

    def covariance(first, first_variable, second, second_variable, skip=0):
        terms = list(zip(gammas, np.array(sills, float)))[skip:]
        return sum(
            sill[np.ix_(first_variable, second_variable)] * (1 - gamma(first[:, None] - second))
            for gamma, sill in terms
        )

    primary, skip = [0] * len(points), int(block is not None)
    matrix = covariance(xy, variable, xy, variable) + np.diag((variable == 0) * np.square(error))
    right = covariance(xy, variable, points, primary, skip).mean(axis=1)
    scales = np.ones(len(parts)) if scales is None else np.array(scales)
    drift = {
        "simple": np.eye(len(parts))[:, :0],
        "ordinary": np.eye(len(parts))[:, np.unique(variable)],
        "standardised": scales[:, None],
    }[method]
    weights, _ = bordered_solve(matrix, drift[variable], right, drift[0])
    own = covariance(points, primary, points, primary, skip).mean()
    estimate = means[0] + weights @ (values - np.array(means)[variable])
    return estimate, own - 2 * weights @ right + weights @ matrix @ weights, weights


def pair_estimators(xy, values, lag, lags):
    """Cressie-Hawkins, madogram, covariance and correlogram, a row each."""
    distance, centred, rows = np.hypot(*(xy[:, None] - xy).T), values - values.mean(), []
    for k in range(1, lags + 1):
        i, j = np.nonzero(np.triu(((k - 1) * lag < distance) & (distance <= k * lag), 1))
        difference, covariance = np.abs(values[i] - values[j]), np.mean(centred[i] * centred[j])
        robust = np.mean(difference**0.5) ** 4 / (0.457 + 0.494 / len(i)) / 2
        rows.append((robust, difference.mean() / 2, covariance, covariance / values.var()))
    return np.transpose(rows)


def window_estimators(distance, values, lag, lags, dimension):
    """LV, SLV, MW1 and MW2 from a matrix of distances, by Saccomano's eq. 17, 18, 19, 22 and 24; NaN near the ends."""
    h, lv, mw1 = lag * np.arange(1, lags + 1), [], []
    for reach in h:
        windows = [values[row <= reach / 2] for row in distance if (row <= reach / 2).sum() > 1]
        lv.append(np.average([one.var(ddof=1) for one in windows], weights=[len(one) - 1 for one in windows]))
        others = [np.delete(values, i)[np.delete(row, i) <= reach] - values[i] for i, row in enumerate(distance)]
        mw1.append(np.mean([np.mean(one**2) / 2 for one in others if len(one)]))

    def derivative(f):
        inner = [(f[i + 2] - f[i + 1] + f[i - 1] - f[i - 2]) / (h[i + 1] - h[i - 1]) for i in range(2, lags - 2)]
        return np.array([np.nan, np.nan, *inner, np.nan, np.nan])

    centred = np.array([np.nan, *((mw1[i + 1] - mw1[i - 1]) / (2 * lag) for i in range(1, lags - 1)), np.nan])
    return np.array(
        [lv, h**2 / 2 * derivative(derivative(lv)) + 2 * h * derivative(lv) + lv, mw1, mw1 + h / dimension * centred]
    )


def step_surface(start, end, at_start, at_end, xy, pieces=400):
    """[point, surface]: the angles that short pieces of each segment subtend, over 2π, each times its throw."""
    total, shares = 0.0, np.linspace(0, 1, pieces + 1)[:, None]
    for a, b, first, last in zip(start, end, at_start, at_end):
        (x, y), middles = np.moveaxis(a + shares * (b - a) - xy[:, None], 2, 0), (shares[1:] + shares[:-1]) / 2
        turns = np.arctan2(x[:, :-1] * y[:, 1:] - y[:, :-1] * x[:, 1:], x[:, :-1] * x[:, 1:] + y[:, :-1] * y[:, 1:])
        total = total + turns @ (first + middles * (last - first)) / (2 * np.pi)
    return total


def krige_with_covariance(matrix, drift, values, right, wanted, own):
    """The estimate and its variance, from the covariances themselves."""
    weights, _ = bordered_solve(matrix, drift, right, wanted)
    return weights @ values, own - 2 * weights @ right + weights @ matrix @ weights


def crosses(one, other, traces):
    """Whether the line between two points meets any of the traces."""
    for trace in traces:
        for a, b in zip(trace[:-1], trace[1:]):
            matrix = np.column_stack([other - one, a - b])
            if abs(np.linalg.det(matrix)) > 1e-12 and (np.abs(np.linalg.solve(matrix, a - one) - 0.5) < 0.5).all():
                return True
    return False
