"""Time `importgrid` on large horizons beside `numpy.loadtxt` on the same file."""

from __future__ import annotations

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from host import in_own_process, run


def write_horizon(path: Path, rows: int, rotation: float, with_lines: bool) -> None:
    side, angle = int(rows**0.5), np.radians(rotation)
    with path.open("w") as file:
        for inline in range(side):
            along, across = 12.5 * np.arange(side), np.full(side, 12.5 * inline)
            x, y = (
                4e5 + along * np.cos(angle) - across * np.sin(angle),
                6e6 + along * np.sin(angle) + across * np.cos(angle),
            )
            columns = [np.full(side, inline), np.arange(side)] * with_lines + [
                x,
                y,
                2000 + 50 * np.sin(x / 900) * np.cos(y / 700),
            ]
            file.write(
                ("%d %d " * with_lines + "%.2f %.2f %.3f\n") * side % tuple(np.transpose(columns).ravel().tolist())
            )


def main() -> None:
    print("| Horizon | Rows | importgrid | loadtxt | Ratio |\n|---|---|---|---|---|")
    for title, rotation, with_lines in [
        ("x y z, aligned", 0, False),
        ("x y z, rotated", 30, False),
        ("inline crossline x y z, rotated", 30, True),
    ]:
        for rows in (500_000, 5_000_000):
            with tempfile.TemporaryDirectory() as folder:
                path, theirs = Path(folder) / "horizon.txt", []
                write_horizon(path, rows, rotation, with_lines)
                ours = [
                    in_own_process(run, "importgrid", {"INPUT": str(path), "OUTPUT": f"{folder}/grid.tif"})
                    for _ in range(3)
                ]
                for _ in range(3):
                    start = time.perf_counter()
                    np.loadtxt(path)
                    theirs.append(time.perf_counter() - start)
            (seconds, memory), reference = np.median(ours, axis=0), statistics.median(theirs)
            print(
                f"| {title} | {rows:,} | {seconds:.2f} s, {memory:,.0f} MB | {reference:.2f} s | "
                f"{seconds / reference:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
