"""Effective draws of an MTTF a second, from a whole study and from a hand-written PyMC model; and growth in draws."""

import functools
import logging
import tomllib
import tracemalloc
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from rows import Row, timed

import bayesrel
from speed._by_hand import PARAMETERS, mttf

DATA = Path(__file__).parents[2] / "data"
FAMILIES = {"gamma": "gamma 2, 4", "beta-prime": "beta-prime 1.4, 3.8"}
RATES, SWITCH = PARAMETERS[:-1], 0.1
NOTE = (
    "Effective draws: the time is for each one. Ours is a whole `bayesrel.run`, which builds the "
    "model and gives the summaries, fuzzy cuts and checks. NUTS has PyMC's default 1,000 tuning steps and 1,000 draws "
    "in each of 4 chains, with its compiled code in the cache. The means differ by that many Monte Carlo errors."
)


def study_with(priors: str) -> dict[str, Any]:
    tables = tomllib.loads((DATA / "warm_standby.toml").read_text())["parameters"]
    chosen = tomllib.loads((DATA / "warm_standby_priors.toml").read_text())[priors]
    rates = {
        name: {"prior": chosen[name], "events": tables[name]["events"], "exposure": tables[name]["exposure"]}
        for name in RATES
    }
    parameters = rates | {"switch_failure_prob": SWITCH}
    return {"measures": ["mttf"], "model": {"name": "warm_standby"}, "parameters": parameters}


def by_nuts(parameters: Mapping[str, Any]) -> Any:
    """The rates are one vector, and the MTTF is worked out afterwards: the quickest ways to write it."""
    priors = [parameters[name]["prior"] for name in RATES]
    fields = {key: np.array([prior[key] for prior in priors], dtype=float) for key in priors[0] if key != "dist"}
    events, exposure = (np.array([parameters[name][key] for name in RATES]) for key in ("events", "exposure"))
    with pm.Model():
        if priors[0]["dist"] == "gamma":
            rates = pm.Gamma("rates", fields["shape"], fields["rate"])
        else:
            share = pm.Beta("share", fields["alpha"], fields["beta"])
            rates = pm.Deterministic("rates", share / (1 - share))
        pm.Poisson("events", rates * pt.as_tensor(exposure), observed=events)
        trace = pm.sample(
            chains=4, cores=1, nuts_sampler="pymc", random_seed=0, progressbar=False, compute_convergence_checks=False
        )
    return mttf(*np.moveaxis(trace["posterior"]["rates"].to_numpy(), -1, 0), SWITCH)


def against_nuts(family: str) -> Iterator[Row]:
    study = study_with(FAMILIES[family])
    theirs = timed(lambda: by_nuts(study["parameters"]), repeat=3)
    for count, repeat in ((1_000_000, 3), (100_000, 10)):
        ours = timed(functools.partial(bayesrel.run, study | {"draws": count}), repeat=repeat)
        draws = ours.answer.posterior["posterior"]["mttf"].to_numpy(), theirs.answer
        sizes = [float(az.ess(each, method="bulk")) for each in draws]
        error = np.hypot(*(float(az.mcse(each)) for each in draws))
        yield Row(
            f"An effective draw of MTTF, {family} priors, {count:,} draws",
            "a PyMC model written by hand, under NUTS",
            ours.seconds / sizes[0],
            theirs.seconds / sizes[1],
            faster=300,
            difference=abs(draws[0].mean() - draws[1].mean()) / error,
            tolerance=4,
            note=NOTE,
        )


def peak_bytes(study: Mapping[str, Any]) -> int:
    tracemalloc.start()
    try:
        bayesrel.run(study)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def growth() -> Iterator[Row]:
    few, many = (study_with(FAMILIES["gamma"]) | {"draws": draws} for draws in (1_000_000, 10_000_000))
    times = [timed(functools.partial(bayesrel.run, each), repeat=2).seconds for each in (many, few)]
    yield Row("A study of 10,000,000 draws", "the same of 1,000,000", *times, at_most=12)
    kept = 8 * many["draws"] * (len(RATES) + 1)
    yield Row("Its memory at the peak", "the draws that its result holds", peak_bytes(many), kept, unit="B")


def rows() -> Iterator[Row]:
    logging.getLogger("pymc").setLevel(logging.ERROR)
    for family in FAMILIES:
        yield from against_nuts(family)
    yield from growth()
