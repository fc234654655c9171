"""Measure the product beside its peers and print a Markdown table. Run: python benchmarks/bench.py [MODULE ...]

Each module in speed/ offers ``rows()``, which yields `rows.Row`s. The exit status is 1 if any answers disagree. A
target that is not met is only reported, since times depend on the machine and its load.
"""

import argparse
import importlib
import os
import platform
import sys
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rows import Row

MODULES = sorted(path.stem for path in (Path(__file__).parent / "speed").glob("[!_]*.py"))
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
PACKAGES = ("numpy", "scipy", "numba", "pymc", "pandas", "stormpy", "jmarkov", "surpyval", "lifelines", "reliability")
COLUMNS = ("Work", "Baseline", "Ours", "Baseline's", "Ratio", "Target", "Met", "Answers differ by")
SCALES = {"s": [(1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")], "B": [(1e9, "GB"), (1e6, "MB"), (1e3, "kB")]}


def figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.12g}"


def amount(value: float, unit: str) -> str:
    scales = SCALES.get(unit, [(1, unit)])
    size, name = next((each for each in scales if value >= each[0]), scales[-1])
    return f"{figure(value / size)} {name}"


def cells(row: "Row") -> list[str]:
    target = ""
    if row.faster:
        target = f"≥ {row.faster:,g}×"
    elif row.at_most:
        target = f"≤ {row.at_most:,g}×"
    if row.skipped:
        return [row.work, row.baseline, "", "", "", target, f"skipped: {row.skipped}", ""]
    if row.at_most or row.unit != "s":
        ratio = f"{figure(row.ours / row.theirs)}× as much"
    else:
        ratio = f"{figure(row.theirs / row.ours)}× as fast"
    met = {None: "", True: "yes", False: "**no**"}[row.met]
    difference = ""
    if row.difference is not None:
        difference = f"{row.difference:.0e}" if row.difference else "0"
    if not row.agrees:
        met, difference = "**no**", f"**{difference}, above {row.tolerance:g}**"
    sizes = [amount(each, row.unit) for each in (row.ours, row.theirs)]
    return [row.work, row.baseline, *sizes, ratio, target, met, difference]


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    versions = [f"Python {platform.python_version()}"]
    for package in PACKAGES:
        try:
            versions.append(f"{package} {version(package)}")
        except PackageNotFoundError:
            continue
    processor = names[0] if names else platform.processor() or platform.machine()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}. {', '.join(versions)}."


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modules", nargs="*", metavar="MODULE", help=f"of {', '.join(MODULES)}; all by default")
    names = parser.parse_args().modules or MODULES
    if unknown := set(names) - set(MODULES):
        parser.error(f"there is no module {', '.join(sorted(unknown))}. Choose from {', '.join(MODULES)}.")
    os.environ.update(ONE_THREAD)  # before NumPy is imported, which reads it once
    print(f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|")
    rows = []
    for name in names:
        for row in importlib.import_module(f"speed.{name}").rows():
            rows.append(row)
            print(f"| {' | '.join(cells(row))} |", flush=True)
    print()
    for note in dict.fromkeys(row.note for row in rows if row.note):
        print(f"- {note}")
    print(f"\n{hardware()}")
    return int(not all(row.agrees for row in rows))


if __name__ == "__main__":
    sys.exit(main())
