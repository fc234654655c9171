"""Fault trees beside SCRAM. The Aralia trees are read from the folder beside BAYESREL_CHECK_DATA, if they are there."""

import os
import random
import re
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from rows import Row, relative_difference, timed

import relmodels

ARALIA = ("chinese", "das9201", "baobab1", "das9207", "das9601")
SIGMA = 0.5  # of the logarithm of each event's probability
NOTE = (
    "SCRAM's trial draws a lognormal for each event, and is the difference between two runs of different lengths. "
    "Ours is a draw of `evaluate` on a batch, with its checks. SCRAM prints six digits."
)


def synthetic_tree(n_events: int = 300) -> relmodels.Structure:
    """Subsystems of three trains, of which two must fail. Each train needs four parts and a shared support system."""
    rng, n_supports = random.Random(0), 12
    events = {f"e{k}": 10 ** rng.uniform(-4, -2) for k in range(n_events)}
    names = list(events)
    supports, parts, gates = names[:n_supports], iter(names[n_supports:]), {}
    for system in range((n_events - n_supports) // 12):
        for train in range(3):
            support = supports[3 * (system // 6 % 4) + train]
            gates[f"train{system}_{train}"] = {"or": [support, *(next(parts) for _ in range(4))]}
        gates[f"system{system}"] = {"at_least": 2, "of": [f"train{system}_{train}" for train in range(3)]}
    systems = [name for name in gates if name.startswith("system")]
    gates["top"] = {"or": [{"and": systems[k : k + 2]} for k in range(0, len(systems), 2)]}
    return relmodels.fault_tree(gates, events)


def uncertain_file(tree: relmodels.Structure, folder: Path) -> Path:
    """The tree with a lognormal deviate around each probability."""
    relmodels.export(tree, path := folder / "tree.xml")
    factor = f'<float value="{np.exp(1.6448536 * SIGMA)}"/><float value="0.95"/>'
    path.write_text(
        re.sub(r"<float [^>]*>", rf"<lognormal-deviate>\g<0>{factor}</lognormal-deviate>", path.read_text())
    )
    return path


def child_seconds(command: list[str]) -> tuple[float, str]:
    """A command's CPU time and its output."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, output


def scram(path: Path, trials: int) -> tuple[float, float]:
    """Its CPU seconds and its top probability."""
    options = ["--bdd", "--probability", "true", "--uncertainty", "true", "--limit-order", "1"]
    seconds, report = child_seconds(["scram", *options, "--num-trials", str(trials), str(path)])
    return seconds, float(re.findall(r'<sum-of-products[^>]* probability="([^"]+)"', report)[0])


def tree_rows(name: str, tree: relmodels.Structure, folder: Path) -> Iterator[Row]:
    n_draws = 4_000_000 // len(tree.events)
    logs = np.log([[each.default] for each in tree.parameters.values()]) - SIGMA**2 / 2

    def sampled() -> dict[str, np.ndarray]:
        normals = np.random.default_rng(0).standard_normal((len(logs), n_draws))
        return dict(zip(tree.parameters, np.minimum(np.exp(logs + SIGMA * normals), 1), strict=True))

    draws = sampled()
    value = timed(lambda: tree.evaluate("top_probability", parameters=draws)).seconds / n_draws
    whole = timed(lambda: tree.evaluate("top_probability", parameters=sampled())).seconds / n_draws
    works = f"Top probability of {name}, {len(tree.events)} events, a draw", "The same, with the sampling of its inputs"
    if shutil.which("scram"):
        path, trials = uncertain_file(tree, folder), 400_000 // len(tree.events)
        (short, top), (long, _) = scram(path, trials), scram(path, 3 * trials)
        trial, difference = (long - short) / (2 * trials), relative_difference(tree.evaluate("top_probability"), top)
        yield Row(works[0], "SCRAM", value, trial, faster=20, difference=difference, tolerance=1e-5, note=NOTE)
        yield Row(works[1], "SCRAM", whole, trial, faster=5)
    else:
        for work, target in zip(works, (20, 5), strict=True):
            yield Row(work, "SCRAM", faster=target, skipped="SCRAM is not installed")
    slope = timed(lambda: tree.gradient("top_probability", draws)).seconds / n_draws
    yield Row(
        f"Its value and gradient, for each of {tree.n_nodes:,} nodes",
        "the limit",
        slope / tree.n_nodes,
        12e-9,
        at_most=1,
    )


def study_row(folder: Path) -> Row:
    path, study = uncertain_file(synthetic_tree(), folder), folder / "study.toml"
    study.write_text(f'model.file = "{path.name}"')
    seconds, _ = child_seconds(
        [sys.executable, "-m", "bayesrel", "run", str(study), "--report", str(folder / "page.html")]
    )
    return Row("A study of 300 uncertain events, with its report, CPU time", "the limit", seconds, 30, at_most=1)


def rows() -> Iterator[Row]:
    aralia = Path(os.environ.get("BAYESREL_CHECK_DATA", "absent")).parent / "structures/aralia"
    with tempfile.TemporaryDirectory() as name:
        yield from tree_rows("a synthetic tree", synthetic_tree(), Path(name))
        yield study_row(Path(name))
        for tree in ARALIA:
            if (aralia / f"{tree}.xml").exists():
                yield from tree_rows(tree, relmodels.load(aralia / f"{tree}.xml"), Path(name))
            else:
                yield Row(f"Top probability of {tree}", "SCRAM", skipped="the Aralia trees are not there")
