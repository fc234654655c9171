"""Whole studies that are large or slow: many fuzzy parameters, and the two shock models."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from rows import Row, timed

import bayesrel
from bayesrel.examples import examples
from relmodels import MarkovChain, Move

SHOCK_MODELS = ("shock_count_healing", "shock_damage_self_healing")
MEASURES = ["availability", "mttf"]


def trapezoids(failures: list[str], repairs: list[str]) -> dict[str, Any]:
    centres = {name: 0.01 * (1 + k / 7) for k, name in enumerate(failures)} | dict.fromkeys(repairs, 0.1)
    return {name: {"fuzzy": [centre * each for each in (0.5, 0.9, 1.1, 2)]} for name, centre in centres.items()}


def stages(size: int) -> dict[str, Any]:
    """A birth-death chain, with a parameter for each transition."""
    failures, repairs = ([f"{word}{k}" for k in range(size // 2)] for word in ("wear", "mend"))

    def rule(stage: int, p: Any) -> Iterator[Move]:
        if stage < len(failures):
            yield Move(stage + 1, getattr(p, failures[stage]))
        if stage:
            yield Move(stage - 1, getattr(p, repairs[stage - 1]))

    chain = MarkovChain(rule, initial=0, down=[len(failures)], parameters=[*failures, *repairs])
    return {"model": chain, "measures": MEASURES, "parameters": trapezoids(failures, repairs)}


def series(size: int) -> dict[str, Any]:
    parts = {f"part{k}": {"name": "repairable_unit"} for k in range(size // 2)}
    parameters = trapezoids(*([f"{part}.{rate}" for part in parts] for rate in ("failure_rate", "repair_rate")))
    return {"model": {"arrangement": "series", "parts": parts}, "measures": MEASURES, "parameters": parameters}


def rows() -> Iterator[Row]:
    for name, study in (("a chain", stages), ("units in series", series)):
        times = [timed(lambda size=size, study=study: bayesrel.run(study(size))).seconds for size in (30, 10)]
        yield Row(f"A study of {name}, 30 fuzzy parameters", "the same with 10", *times, at_most=6)
    for name in SHOCK_MODELS:
        seconds = timed(partial(bayesrel.run, examples()[name].path), repeat=2).seconds
        yield Row(f"The example study of `{name}`", "the limit", seconds, 20, at_most=1)
