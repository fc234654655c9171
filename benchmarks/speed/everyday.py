"""Fits with no exact posterior: a Weibull beside NUTS and other libraries; a trend and a regression beside NUTS."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
from rows import Row, Timing, relative_difference, timed

import bayesrel
from bayesrel.inference.fit import FitOptions, fit
from speed._lives import weibull_lives

NOTE = (
    "Weibull: 100 synthetic lives, a third of them censored. The whole result is `bayesrel.fit`: it recognises the "
    "log, samples, finds the MTTF's fuzzy cuts, and tests five families. The posterior alone is the maximum-likelihood "
    "fit and the draws, from a study that has been read. Beside NUTS the medians are compared, and else the estimates."
)


def surpyval(times: Any, failed: Any) -> float:
    from surpyval import Weibull

    return Weibull.fit(x=times, c=1 - failed).params[1]


def lifelines(times: Any, failed: Any) -> float:
    from lifelines import WeibullFitter

    return WeibullFitter().fit(times, failed).rho_


def reliability(times: Any, failed: Any) -> float:
    from reliability.Fitters import Fit_Weibull_2P

    ended, censored = times[failed == 1], times[failed == 0]
    return Fit_Weibull_2P(ended, censored, show_probability_plot=False, print_results=False).beta


PEERS = {"SurPyval": surpyval, "lifelines": lifelines, "`reliability`": reliability}


def against_nuts(work: str, run: Callable[..., bayesrel.Result], ours: Timing, at_most: float) -> Row:
    theirs = timed(partial(run, sampler="nuts"), repeat=2)
    medians = [each.answer.to_dict()["measures"]["mttf"]["bayes"]["median"] for each in (ours, theirs)]
    return Row(
        work,
        'the same with `sampler = "nuts"`',
        ours.seconds,
        theirs.seconds,
        at_most=at_most,
        difference=relative_difference(*medians),
        tolerance=0.03,
    )


def weibull() -> Iterator[Row]:
    lives = weibull_lives()
    run = partial(bayesrel.fit, lives, dist="weibull")
    whole = timed(run, repeat=10)
    yield against_nuts("A Weibull fit, the whole result", run, whole, 0.05)

    log = {"kind": "durations", "file": lives, "parameter": "lifetime"}
    content = {"model": {"name": "general_unit"}, "parameters": {"lifetime": {"dist": "weibull"}}, "logs": [log]}
    model = bayesrel.Study(content | {"measures": ["mttf"]}).model
    alone = timed(lambda: fit([model], FitOptions())[0], repeat=10)
    for name, peer in PEERS.items():
        baseline = f"maximum likelihood by {name}"
        if not find_spec(peer.__name__):
            yield Row("A Weibull fit", baseline, at_most=3, skipped=f"{peer.__name__} is not installed")
            continue
        theirs = timed(partial(peer, lives["hours"].to_numpy(), lives["failed"].to_numpy()), repeat=10)
        difference = relative_difference(alone.answer.estimates["lifetime.shape"], theirs.answer)
        for work, ours in (("the posterior alone", alone), ("the whole result", whole)):
            times = ours.seconds, theirs.seconds
            yield Row(
                f"A Weibull fit, {work}", baseline, *times, at_most=3, difference=difference, tolerance=1e-4, note=NOTE
            )


def rate_studies() -> Iterator[tuple[str, Mapping[str, Any]]]:
    rng, common = np.random.default_rng(0), {"model": {"name": "repairable_unit"}, "measures": ["mttf"]}
    ages = np.sort(1_000 * rng.random(60) ** 0.6)
    events = pd.DataFrame({"unit": "A", "age": [*ages, 1_000], "event": [1] * len(ages) + [0]})
    logs = [{"kind": "recurrences", "file": events, "parameter": "failure_rate"}]
    yield "a power-law trend", common | {"parameters": {"failure_rate": {"trend": "power_law"}}, "logs": logs}

    sites = np.tile(list("ABCDEFGHIJ"), 5)
    counts = pd.DataFrame({"site": sites, "failures": rng.poisson(3, len(sites)), "hours": 1_000})
    study = {
        "parameters": {"failure_rate": {"covariates": ["site"]}},
        "scenario": {"covariates": {"site": "A"}},
        "logs": [{"kind": "counts", "file": counts, "parameter": "failure_rate"}],
    }
    yield "10 coefficients", common | study


def rows() -> Iterator[Row]:
    yield from weibull()
    for name, study in rate_studies():

        def run(study: Mapping[str, Any] = study, **keys: str) -> bayesrel.Result:
            return bayesrel.run({**study, **keys})

        yield against_nuts(f"A study of a rate with {name}", run, timed(run), 0.2)
