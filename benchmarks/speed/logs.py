"""A synthetic outage log of a million rows to rates, beside pandas merely reading it; and growth in the rows."""

import functools
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from rows import Row, relative_difference, timed

import bayesrel
from speed._process import BAYESREL, finish

ROWS, PER_UNIT = 1_000_000, 100
WINDOW = ["2015-01-01", "2030-01-01"]
BASELINE = "`pandas.read_csv` with date parsing"
NOTE = (
    "Logs: both readers may use several threads, whose CPU times are added up. `read_log` gives each rate's events and "
    "exposure. `fit` also samples the posterior, and tests the times against five families and for trend and spread."
)


def write_log(path: Path, rows: int) -> None:
    """In order of time, as a maintenance system exports it."""
    units = rows // PER_UNIT
    periods = np.random.default_rng(0).exponential(np.tile([700 * 3600, 8 * 3600], (units, PER_UNIT)))
    moments = np.datetime64(WINDOW[0]) + (periods + 1).cumsum(axis=1).astype("timedelta64[s]")
    names = pa.array([f"P-{unit}" for unit in range(units)]).take(np.repeat(np.arange(units), PER_UNIT))
    table = pa.table({"Asset": names, "Failed at": moments[:, ::2].ravel(), "Restored at": moments[:, 1::2].ravel()})
    pyarrow.csv.write_csv(table.sort_by("Failed at"), path, pyarrow.csv.WriteOptions(quoting_style="none"))


def rates_in(frame: pd.DataFrame) -> list[float]:
    """By the hour. No outages of this log overlap, and all lie in the window."""
    hour = pd.Timedelta(hours=1)
    down = ((frame["Restored at"] - frame["Failed at"]) / hour).sum()
    observed = frame["Asset"].nunique() * ((pd.Timestamp(WINDOW[1]) - pd.Timestamp(WINDOW[0])) / hour)
    return [len(frame) / (observed - down), len(frame) / down]


def reading(call: Any, path: Path, rows: int) -> Any:
    return functools.partial(call, path, time_unit="hour", fleet_size=rows // PER_UNIT, window=WINDOW)


def against_pandas(path: Path) -> Iterator[Row]:
    theirs = timed(lambda: pd.read_csv(path, parse_dates=["Failed at", "Restored at"]), repeat=5)
    read, fitted = timed(reading(bayesrel.read_log, path, ROWS), repeat=5), timed(reading(bayesrel.fit, path, ROWS))
    counted = [each["events"] / each["exposure"] for each in read.answer.evidence.values()]
    estimated = fitted.answer.summary().loc[["failure_rate", "repair_rate"], "estimate"]
    for work, seconds, rates, target in (
        ("An outage log of 1,000,000 rows to rates, by `read_log`", read.seconds, counted, 2),
        ("The same to a whole result, by `fit`", fitted.seconds, estimated, None),
    ):
        difference = relative_difference(rates, rates_in(theirs.answer))
        yield Row(work, BASELINE, seconds, theirs.seconds, at_most=target, difference=difference, note=NOTE)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        paths = {rows: Path(folder) / f"{rows}.csv" for rows in (10 * ROWS, ROWS)}
        for count, path in paths.items():
            write_log(path, count)
        yield from against_pandas(paths[ROWS])
        large, small = (
            finish([BAYESREL, "fit", path, "--fleet-size", count // PER_UNIT, "--window", *WINDOW])
            for count, path in paths.items()
        )
        yield Row("Peak memory of `bayesrel fit` on that log", "the limit", small.peak, 1e9, at_most=1, unit="B")
        yield Row("Its memory on 10,000,000 rows", "that on 1,000,000", large.peak, small.peak, unit="B")
        yield Row("Its time on 10,000,000 rows", "that on 1,000,000", large.seconds, small.seconds, at_most=12)
        times = [timed(reading(bayesrel.fit, path, count), repeat=1).seconds for count, path in paths.items()]
        yield Row("The same within Python, warm", "that on 1,000,000", *times, at_most=12)
