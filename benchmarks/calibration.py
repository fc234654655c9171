"""The tables of docs/calibration.md. Run from the project's root: python benchmarks/calibration.py [FOLDER]

The full results are kept in FOLDER (by default out/), and those already there are not computed again.
"""

import json
import subprocess
import sys
from pathlib import Path
from statistics import fmean
from typing import Any

TRUTH = "failure_rate=0.5 standby_failure_rate=0.1 repair_rate=5 inspection_pass_rate=20 inspection_reject_rate=10"
COMMON = "calibrate data/warm_standby.toml --prior data/warm_standby_priors.toml --repeats 2000 --json"
RUNS = {"fixed": f"{TRUTH} --sizes 10,20,30,40,50,100,300,500,1000", "prior": "--truth prior --sizes 10,100"}
INTERVALS = ("hdi", "eti", "wald", "interval")

type Cell = dict[str, Any]


def result(folder: Path, name: str) -> dict[str, Any]:
    path = folder / f"{name}.json"
    if not path.exists():
        command = [sys.executable, "-m", "bayesrel", *COMMON.split(), *RUNS[name].split()]
        folder.mkdir(parents=True, exist_ok=True)
        path.write_bytes(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return json.loads(path.read_text())


def per_cent(cells: list[Cell], part: str, kind: str, key: str, form: str = ".1f") -> str:
    return format(100 * fmean(cell[part][kind][key] for cell in cells), form)


def coverages(cells: list[Cell]) -> list[str]:
    return [per_cent(cells, "intervals", kind, "coverage") for kind in INTERVALS]


def show(*row: object) -> None:
    print("| " + " | ".join(map(str, row)) + " |")


def main(folder: Path) -> None:
    fixed, drawn = result(folder, "fixed"), result(folder, "prior")
    for key, cells in fixed["measures"].items():
        print(f"\n{key}, averaged over the priors: n, coverages, HPD and equal-tailed widths, biases")
        for size in fixed["sizes"]:
            own = [cell for cell in cells if cell["size"] == size]
            widths = [per_cent(own, "intervals", kind, "relative_width", ".0f") for kind in ("hdi", "eti")]
            biases = [per_cent(own, "estimates", kind, "relative_bias", "+.1f") for kind in ("median", "estimate")]
            show(f"{size:,}", *coverages(own), *widths, *biases)
    print("\nAt the least size, for each measure: prior, HPD and equal-tailed coverage, HPD width, bias")
    for prior in fixed["priors"]:
        row = []
        for cells in fixed["measures"].values():
            own = [cell for cell in cells if (cell["prior"], cell["size"]) == (prior, fixed["sizes"][0])]
            row += [*coverages(own)[:2], per_cent(own, "intervals", "hdi", "relative_width", ".0f")]
            row += [per_cent(own, "estimates", "median", "relative_bias", "+.0f")]
        show(prior, *row)
    print("\nTruth from the prior, averaged over the priors: measure, n, coverages")
    for key, cells in drawn["measures"].items():
        for size in drawn["sizes"]:
            show(f"`{key}`", size, *coverages([cell for cell in cells if cell["size"] == size]))


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "out"))
