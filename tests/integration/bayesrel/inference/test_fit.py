"""One `fit` for a batch of models, and a posterior in other scenarios."""

import numpy as np
import pandas as pd
import pytest

import bayesrel
from bayesrel import InputError
from bayesrel.inference.fit import IMPORTANCE, FitOptions, fit
from bayesrel.inference.likelihoods import likelihood
from bayesrel.inference.scenario import Scenario

OPTIONS = FitOptions(IMPORTANCE, 2_000)
COUNTS = pd.DataFrame({"site": ["North", "South", "North"], "failures": [40, 180, 60], "hours": [3e3, 6e3, 7e3]})


def weibull_model(size):
    rng = np.random.default_rng(size)
    lives = pd.DataFrame({"time": 50 * rng.weibull(1.5, size), "event": np.arange(size) % 3 > 0})
    study = {"model": {"name": "general_unit"}, "measures": ["mttf"], "parameters": {"lifetime": {"dist": "weibull"}}}
    return bayesrel.Study(study | {"logs": [{"kind": "durations", "file": lives, "parameter": "lifetime"}]}).model


def posterior_by_site(site, keys):
    study = {
        "model": {"name": "repairable_unit"},
        "measures": ["mttf"],
        "parameters": {"failure_rate": {"covariates": ["site"], **keys}},
        "scenario": {"covariates": {"site": site}},
        "logs": [{"kind": "counts", "file": COUNTS, "parameter": "failure_rate"}],
    }
    return fit([bayesrel.Study(study).model], OPTIONS)[0]


def test_each_model_of_a_batch_gets_what_it_would_alone():
    models = [weibull_model(size) for size in (7, 30, 12, 9, 200, 210)]
    for model, together in zip(models, fit(models, OPTIONS), strict=True):
        alone = fit([model], OPTIONS)[0]
        for name in ("lifetime.shape", "lifetime.scale"):
            assert together.fits[name].estimates[name] == alone.fits[name].estimates[name]
            assert (together.draws[name] == alone.draws[name]).all()


def test_other_data_of_the_same_form_compile_nothing(monkeypatch):
    fit([weibull_model(7)], OPTIONS)[0]
    monkeypatch.setattr(likelihood, "SumFunction", None)
    assert fit([weibull_model(19)], OPTIONS)[0].size == 2_000


@pytest.mark.parametrize(
    "keys", [{}, {"prior": {"dist": "lognormal", "mu": -4, "sigma": 3}}], ids=["centred", "anchored"]
)
def test_a_posterior_in_another_scenario_is_that_of_a_study_of_it(keys):
    north = posterior_by_site("North", keys)
    south = north.at(Scenario({"site": "South"}))
    assert south.fits["failure_rate"].estimates["failure_rate"] == pytest.approx((0.03, 180**0.5 / 6e3), rel=1e-5)
    assert south.marginals["failure_rate"].quantile(0.5) == pytest.approx(0.03, rel=0.01)
    assert south.at(Scenario({"site": "North"})).draws["failure_rate"] == pytest.approx(north.draws["failure_rate"])
    with pytest.raises(InputError, match="East"):
        north.at(Scenario({"site": "East"}))


def test_what_a_design_sets_stays_set_in_any_scenario():
    chosen = posterior_by_site("North", {}).at(Scenario(changes={"failure_rate": 0.5})).at(Scenario({"site": "South"}))
    assert (chosen.fixed, "failure_rate" in chosen.draws) == ({"failure_rate": 0.5}, False)
