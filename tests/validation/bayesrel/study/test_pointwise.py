"""Each kind of fit: its pointwise values add up to the likelihood that was sampled, and it predicts its own data."""

import arviz as az
import numpy as np
import pandas as pd
import pytest

import bayesrel
import relmodels
from bayesrel.inference.density import Density

pytestmark = pytest.mark.slow

RNG = np.random.default_rng(5)
PAIR = relmodels.get("k_out_of_n", n_units=2, min_operating=1, n_repairers=1)
RATES = {"failure_rate": 0.2, "repair_rate": 1.0}
LOAD = RNG.uniform(-1, 1, 80)
AGES = 100 * np.exp(0.5 * LOAD) * RNG.weibull(2, 80)
LIVES = pd.DataFrame(
    {"hours": AGES, "load": LOAD, "site": RNG.choice([*"ABCDE"], 80), "mode": RNG.choice(["wear", "shock"], 80)}
)
COUNTS = pd.DataFrame({"failures": RNG.poisson(5 * np.exp(LOAD)), "hours": 100.0, "load": LOAD, "site": LIVES["site"]})
TRIALS = pd.DataFrame({"failures": RNG.binomial(30, RNG.beta(4, 16, 40)), "trials": 30})


def recurrences():
    rows = []
    for unit in range(8):
        times = 100 * np.cumsum(RNG.exponential(size=40)) ** (1 / 1.6)
        rows += [(f"U{unit}", t, 1) for t in times[times < 450]] + [(f"U{unit}", 450.0, 0)]
    return pd.DataFrame(rows, columns=["unit", "time", "event"])


def inspections():
    model = {"name": "shrinking_interval_inspection"}
    log = bayesrel.simulate(relmodels.get(model["name"]), duration=300, units=4, seed=1)
    return log, {"model": model}


def lives(**lifetime):
    return {"dist": "weibull", "parameters": {"lifetime": lifetime}}


def trend(name, **keys):
    return recurrences(), {"kind": "recurrences", "parameters": {"failure_rate": {"trend": name}}, **keys}


EACH_ROW_A_GROUP = ("pooled trials", "pooled rows", "pooled lives")
CASES = {
    "pooled rows": lambda: (
        COUNTS.drop(columns="site"),
        {"parameters": {"failure_rate": {"covariates": ["load"]}}, "pooling": "partial"},
    ),
    "pooled lives": lambda: (
        LIVES[["hours"]].assign(site=range(80)),
        lives() | {"pooling": "partial", "columns": {"group": "site"}},
    ),
    "gamma": lambda: (LIVES[["hours"]], {"dist": "gamma"}),
    "by its mean": lambda: (LIVES[["hours"]], lives(mean={})),
    "intervals": lambda: (pd.DataFrame({"lower": AGES // 20 * 20, "upper": AGES // 20 * 20 + 20}), lives()),
    "covariates": lambda: (LIVES[["hours", "load"]], lives(covariates=["load"])),
    "modes": lambda: (LIVES[["hours", "mode"]], lives(by_mode=True)),
    "limited failure": lambda: (
        pd.DataFrame({"hours": [*AGES, *[900] * 30], "failed": [1] * 80 + [0] * 30}),
        lives(limited_failure=True) | {"measures": []},
    ),
    "frailty": lambda: (LIVES[["hours", "site"]], lives() | {"pooling": "partial"}),
    "counts": lambda: (COUNTS.drop(columns="site"), {"parameters": {"failure_rate": {"covariates": ["load"]}}}),
    "pooled counts": lambda: (COUNTS, {"parameters": {"failure_rate": {"covariates": ["load"]}}, "pooling": "partial"}),
    "pooled trials": lambda: (TRIALS, {"pooling": "partial"}),
    "renewals": lambda: (recurrences(), {"kind": "recurrences", "dist": "weibull", "new_at_start": False}),
    "power law": lambda: trend("power_law"),
    "pooled trend": lambda: trend("log_linear", pooling="partial"),
    "change point": lambda: trend("change_point"),
    "random walk": lambda: trend("random_walk"),
    "imperfect repair": lambda: trend("kijima_2"),
    "panel": lambda: (
        bayesrel.simulate(PAIR, duration=150, visit_every=1, parameters=RATES),
        {"model": PAIR, "observed": "visits"},
    ),
    "inspections": inspections,
    "systems": lambda: (LIVES[["hours"]], {"model": PAIR, "parameter": "system", "parameters": {"repair_rate": 0.01}}),
}


@pytest.mark.parametrize("case", CASES)
def test_pointwise_values_add_up_and_predictions_fit(case):
    log, keys = CASES[case]()
    result = bayesrel.fit(log, **{"robust": False, "draws": 1000, "measures": [], **keys})
    tree, posterior = result.to_arviz(400), result.source.posterior
    assert np.isfinite(az.loo(tree).elpd)
    is_pooled = "pooling" in keys
    if (not is_pooled or case in EACH_ROW_A_GROUP) and not posterior.model.exact:
        total = 0
        for block in posterior.model.blocks:
            free = [
                each.forward(tree["posterior"][name].values.ravel())
                for name, each in zip(block.names, block.transforms, strict=True)
            ]
            total += Density([block]).log_likelihood(np.stack(free, axis=-1)[None], np.zeros(1, int), gradient=False)[
                0
            ][0]
        (pointwise,) = tree["log_likelihood"].data_vars.values()
        apart = pointwise.sum("observation").values.ravel() - total
        np.testing.assert_allclose(apart, apart[0] if is_pooled else 0, atol=0.02)  # a pooled fit drops its constant
    for name, predicted in tree["posterior_predictive"].data_vars.items():
        seen = tree["observed_data"][name]
        if f"{name}:upper" in tree["constant_data"]:
            seen = (seen + tree["constant_data"][f"{name}:upper"]) / 2
        if name in tree["constant_data"] and not tree["constant_data"][name].all():
            # The events are as many as the predictions' cumulative hazards up to the observed times.
            hazards = -np.log(np.maximum((predicted > seen).mean(["chain", "draw"]), 1e-3))
            assert float(hazards.sum()) == pytest.approx(int(tree["constant_data"][name].sum()), rel=0.12)
        else:
            assert float(predicted.mean()) == pytest.approx(float(seen.mean()), rel=0.08)
