"""From the synthetic field's raw files to a map sheet and a range of oil in place: the tutorial, in qgis_process."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path
from typing import Any

import raw_field
import tutorial
from qgis_profile import Profile


def follow_the_tutorial(profile: Profile, folder: Path) -> dict[str, Any]:
    """Gives the results of all its steps."""
    results: dict[str, Any] = {}
    for algorithm, parameters in tutorial.steps():
        print(algorithm, flush=True)
        for name, values in parameters.items():
            parameters[name] = [str(folder / one) if tutorial.is_a_result(one) else one for one in values]
        results |= profile.run(algorithm, **parameters)
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--zip", type=Path, help="install this ZIP instead of the checkout")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as home:
        results = follow_the_tutorial(Profile(Path(home), options.zip), options.folder.resolve())
    low, middle, high = (results[f"IN_PLACE_{case}"] / 1e6 for case in ("LOW", "MIDDLE", "HIGH"))
    print(f"\nOil in place, in million m³: low {low:.1f}, middle {middle:.1f}, high {high:.1f}")
    print(f"The synthetic field truly holds {raw_field.oil_in_place() / 1e6:.1f}")
    print(f"Open {options.folder / 'sheet.png'} and {options.folder / 'volumes.html'}")


if __name__ == "__main__":
    main()
