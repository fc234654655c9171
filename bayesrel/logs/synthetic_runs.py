"""Synthetic logs from the event simulation of a model that is no Markov chain."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from relmodels import InputError, System
from relmodels.core.simulation import MAX_EVENTS, Drawn, Run

COLUMNS = {
    "inspections": ["time", "result"],
    "durations": ["parameter", "time", "event"],
    "outages": ["start", "end"],
}

_EVENTS = 1_000  # about how many a log has where no duration is given


def usual_kind(system: System) -> str:
    return "inspections" if system.inspections else "durations"


def log_of_runs(
    system: System, values: Mapping[str, object], kind: str, duration: float, units: int, seed: int
) -> pd.DataFrame:
    if kind not in (usual_kind(system), "outages"):
        raise InputError(f"the model {system.name} gives a log of {usual_kind(system)} or of outages, not of {kind}.")
    drawn, rows = Drawn(system, values, np.random.default_rng(seed)), []
    for unit in range(1, units + 1):
        rows += [(unit, *row) for row in _rows(_run(system, drawn, duration), kind)]
        if len(rows) > MAX_EVENTS:
            raise InputError(f"that takes more than {MAX_EVENTS:,} rows. Choose a shorter duration or fewer units.")
    return pd.DataFrame(rows, columns=["unit", *COLUMNS[kind]])


def usual_duration(system: System, values: Mapping[str, object]) -> tuple[float, list[str]]:
    """One in which a system has some thousand events; and the parameters that its simulation reads."""
    drawn = Drawn(system, values, np.random.default_rng(0))
    for power in range(-12, 19):
        if len(_rows(_run(system, drawn, 10.0**power), usual_kind(system))) > _EVENTS / 3:
            break
    return 10.0**power, list(drawn.used)


def _run(system: System, drawn: Drawn, duration: float) -> Run:
    assert system.simulator is not None
    return system.simulator(drawn, duration)


def _rows(run: Run, kind: str) -> list[tuple[object, ...]]:
    end = run.duration
    if kind == "inspections":
        return [each for each in run.findings if each[0] <= end]
    if kind == "durations":
        return [(name, time, int(ended)) for name, time, ended in run.periods]
    return [(start, stop if stop <= end else np.nan) for start, stop in run.outages if start < end]
