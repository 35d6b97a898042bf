"""Stores wellpathpy's positions on random surveys. Run it with a Python that has wellpathpy (0.5.2 was used)."""

import json
from pathlib import Path

import numpy as np
import wellpathpy

random, surveys = np.random.default_rng(17), []
for _ in range(20):
    count = random.integers(3, 16)
    md = np.r_[0, np.cumsum(random.uniform(10, 400, count))].round(1)
    inclination = np.r_[0, np.abs(np.cumsum(random.normal(8, 12, count))).clip(0.5, 125)].round(2)
    azimuth = (random.uniform(0, 360) + np.cumsum(random.normal(0, 30, count + 1))).round(2) % 360
    wanted = np.sort(np.r_[random.uniform(0, md[-1], 5).round(1), md[-1]])
    found = wellpathpy.deviation(md, inclination, azimuth).minimum_curvature().resample(wanted)
    positions = np.c_[found.easting, found.northing, found.depth].round(6)
    columns = {"md": md, "inclination": inclination, "azimuth": azimuth.round(2), "at": wanted, "positions": positions}
    surveys.append(json.dumps({name: column.tolist() for name, column in columns.items()}))
Path(__file__).with_name("wellpathpy_answers.json").write_text("[\n" + ",\n".join(surveys) + "\n]\n")
