"""Redraws figures 1 to 4 of Saccomano, Savioli and Bidner on synthetic series: robust_estimators.py FOLDER

It needs Matplotlib, and `pip install .` or `make examples`.
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stratakrig.core import Samples, VariogramEstimator, experimental_variogram, parse_model

COUNT, LAG, SCALE = 400, 0.01, 0.05
X = (np.arange(COUNT) + 0.5) / COUNT
H = np.linspace(1e-4, 1, 400)
VARIOGRAMS, AVERAGES = ("CLASSICAL", "MW2", "SLV"), ("MW1", "LV")
EXPONENTIAL = 1 - np.exp(-H / SCALE)
# Eq. 27: the exponential model averaged over a segment.
AVERAGED = 1 - 2 * SCALE / H + 2 * (SCALE / H) ** 2 * EXPONENTIAL


def draw_curve(axes: Axes, series: np.ndarray, name: str, label: str = "") -> None:
    samples, kind = Samples(np.column_stack([X, np.zeros(COUNT)]), series), VariogramEstimator[name]
    curve = experimental_variogram(samples, lag=LAG, lags=98, estimator=kind)
    axes.plot(curve.distance, curve.gamma, linewidth=1.2, label=label or kind.value)
    axes.set(xlabel="Distance", xlim=(0, 1))


def one_series(title: str, series: np.ndarray, with_model: bool = False) -> Figure:
    figure = Figure((12, 3.6), constrained_layout=True)
    data, *panels = figure.subplots(1, 3)
    data.plot(X, series, linewidth=0.7, color="0.25")
    data.set(title=title, xlabel="Position")
    for axes, names, model in zip(panels, (VARIOGRAMS, AVERAGES), (EXPONENTIAL, AVERAGED)):
        for name in names:
            draw_curve(axes, series, name)
        if with_model:
            axes.plot(H, model, "k--", label="Model" if model is EXPONENTIAL else "Model of LV")
        axes.legend()
    return figure


def three_realisations(cases: np.ndarray) -> Figure:
    figure = Figure((12, 6.5), constrained_layout=True)
    data, *panels = figure.subplots(2, 3).ravel()
    data.plot(X, cases.T, linewidth=0.6)
    data.set(title="Three realisations of one model", xlabel="Position")
    for axes, name in zip(panels, VARIOGRAMS + AVERAGES):
        for case, series in zip("ABC", cases):
            draw_curve(axes, series, name, f"Case {case}")
        if name in VARIOGRAMS:
            axes.plot(H, EXPONENTIAL, "k--", label="Model")
        axes.set(title=VariogramEstimator[name].value, ylim=(0, 2.5))
    panels[-1].plot(H, parse_model("1 sph(0.3)").gamma(H), "k--", label="1 sph(0.3)")
    for axes in (panels[0], panels[-1]):
        axes.legend()
    return figure


def main(folder: Path) -> None:
    random = np.random.default_rng(0)
    cycles, steps = np.where((X * 8).astype(int) % 2, 30, 10), 10 + 10 * (X * 3).astype(int)
    cases = (np.linalg.cholesky(np.exp(-np.abs(X - X[:, None]) / SCALE)) @ random.normal(size=(COUNT, 3))).T
    figures = [
        one_series("Cycles", random.normal(cycles, cycles / 10)),
        one_series("Steps", random.normal(steps, steps / 10)),
        one_series("Gaussian, exponential variogram", cases[0], with_model=True),
        three_realisations(cases),
    ]
    folder.mkdir(parents=True, exist_ok=True)
    for number, figure in enumerate(figures, 1):
        figure.savefig(folder / f"figure{number}.png", dpi=110)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
