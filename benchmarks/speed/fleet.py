"""A fleet of sites from one outage log: on every core, and resumed, beside a loop of studies with `where`."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rows import Row, relative_difference, timed

import bayesrel
from bayesrel.jobs.local import cores

GROUPS = 1_000
UNITS, OUTAGES, HOURS = 10, 30, 8_760  # in each group, the outages on average
LOOPED = 40  # the groups that the loop runs; its time is scaled to them all


def write_log(path: Path) -> int:
    rng = np.random.default_rng(0)
    sites = np.repeat(np.arange(GROUPS), 1 + rng.poisson(rng.gamma(4, OUTAGES / 4, GROUPS)))
    start = pd.Timestamp("2025-01-01") + pd.to_timedelta(rng.uniform(0, 60 * HOURS, len(sites)).round(), "min")
    end = start + pd.to_timedelta(np.ceil(rng.exponential(600, len(sites))), "min")
    log = pd.DataFrame({"site": sites, "unit": rng.integers(UNITS, size=len(sites)), "start": start, "end": end})
    log.sort_values("start").to_csv(path, index=False)
    return len(log)


def median(result: dict[str, Any]) -> float:
    return result["measures"]["availability"]["bayes"]["median"]


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        size, store = write_log(path := Path(folder, "outages.csv")), Path(folder, "finished.jsonl")
        log = {"kind": "outages", "file": path, "window": ["2025-01-01", "2026-01-01"]}
        study = {"time_unit": "hour", "model": {"name": "repairable_unit"}, "logs": [log]}

        def loop(sites: range) -> list[float]:
            studies = (study | {"logs": [log | {"where": {"site": site}, "fleet_size": UNITS}]} for site in sites)
            return [median(bayesrel.run(each).to_dict()) for each in studies]

        def fleet() -> Any:
            return bayesrel.run_fleet(study, by="site", group_size=UNITS, resume=store)

        loop(range(1))
        sites = range(min(LOOPED, GROUPS))
        looped = timed(lambda: loop(sites), repeat=1, clock=time.perf_counter)
        whole, resumed = (timed(fleet, repeat=1, clock=time.perf_counter) for _ in range(2))
    found = {each["group"]: median(each["result"]) for each in whole.answer.to_dict()["groups"]}
    work = f"A fleet of {GROUPS:,} groups, {size:,} outages"
    yield Row(
        f"{work}, on {cores()} cores",
        "a loop of `bayesrel.run` with `where`",
        whole.seconds,
        looped.seconds * GROUPS / len(sites),
        faster=20,
        difference=relative_difference([found[str(site)] for site in sites], looped.answer),
        note=f"Fleets are timed by the wall clock. The loop is timed on {len(sites)} groups, and scaled.",
    )
    same = resumed.answer.resumed == len(found) == GROUPS and resumed.answer.to_dict() == whole.answer.to_dict()
    yield Row(
        f"{work}, resumed when all are done", "the first run", resumed.seconds, whole.seconds, difference=1 - same
    )
