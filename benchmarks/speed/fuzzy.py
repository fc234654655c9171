"""An MTTF's membership function in six fuzzy parameters, beside differential evolution for each end of each cut."""

import functools
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rows import Row, relative_difference, timed
from scipy.optimize import differential_evolution

import fuzzyrel
import relmodels
from speed._by_hand import PARAMETERS, mttf

STUDY = Path(__file__).parents[2] / "data" / "warm_standby.toml"
LEVELS = np.linspace(0, 1, 21)
WORK = "Membership function of MTTF, 6 parameters, 21 levels"


def evolved(corners: Sequence[Sequence[float]], **options: Any) -> Any:
    """With SciPy's default population, tolerance and final polish."""

    def end(level: float, sense: float) -> float:
        bounds = [(a + level * (b - a), d - level * (d - c)) for a, b, c, d in corners]
        return sense * differential_evolution(lambda x: sense * mttf(*x), bounds, rng=0, **options).fun

    return [[end(level, sense) for level in LEVELS] for sense in (1, -1)]


def rows() -> Iterator[Row]:
    tables = tomllib.loads(STUDY.read_text())["parameters"]
    corners = [tables[name]["fuzzy"] for name in PARAMETERS]
    numbers = {name: fuzzyrel.Trapezoid(*each) for name, each in zip(PARAMETERS, corners, strict=True)}
    plant = relmodels.get("warm_standby")
    ours = timed(lambda: fuzzyrel.propagate(plant, "mttf", alpha=LEVELS, parameters=numbers), repeat=30)
    for baseline, options, target in (
        ("`differential_evolution` for each cut, over NumPy", {}, 100),
        ("the same, with each generation in one batch", {"vectorized": True, "updating": "deferred"}, None),
    ):
        theirs = timed(functools.partial(evolved, corners, **options), repeat=2)
        difference = relative_difference([ours.answer.lower, ours.answer.upper], theirs.answer)
        yield Row(WORK, baseline, ours.seconds, theirs.seconds, faster=target, difference=difference)
