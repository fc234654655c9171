"""What `sampler = "auto"` draws is the posterior of the study's PyMC model."""

import numpy as np
import pandas as pd
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.graph import vectorize_graph

import bayesrel
from bayesrel.inference.fit import FitOptions, fit
from bayesrel.inference.samplers import fast, mcmc
from bayesrel.report.words.setting import sampling

LEVELS = [0.025, 0.5, 0.975]
LIVES = {
    "one failure, the last": {"time": [7000, 8100, 11900, 13200, 13600], "event": [0, 0, 0, 0, 1]},
    "one failure in 20": {"time": [30] + [100] * 19, "event": [1] + [0] * 19},
    "heavy censoring": {"time": [10, 20, 30, 40, 50] + [60] * 100, "event": [1] * 5 + [0] * 100},
    "plain": {"time": 50 * np.random.default_rng(0).weibull(1.5, 20), "event": np.arange(20) % 3 > 0},
}


def study_of(lives, **lifetime):
    return {
        "model": {"name": "general_unit"},
        "measures": ["mttf"],
        "parameters": {"lifetime": {"dist": "weibull", **lifetime}},
        "logs": [{"kind": "durations", "file": pd.DataFrame(lives), "parameter": "lifetime"}],
    }


def by_quadrature(study, sampler, nodes):
    """Each free variable's quantiles on its unconstrained scale, from PyMC's own log density on a product grid."""
    study = bayesrel.Study(study)
    posterior, model, axes = fit([study.model], FitOptions())[0], study.pymc_model(), []
    assert posterior.sampling.sampler == sampler
    names = [each.name for each in model.free_RVs]
    variables = [model.rvs_to_values[model[name]] for name in names]
    drawn = [np.ravel({**posterior.draws, **posterior.coefficients}[name]) for name in names]
    drawn = [np.log(each) if own.name.endswith("_log__") else each for each, own in zip(drawn, variables, strict=True)]
    for each in drawn:
        steps = np.quantile(each, np.linspace(0, 1, 11))
        low, high = steps[np.diff(steps).argmin() :][:2]  # the nodes are closest where the draws are
        middle = (low + high) / 2
        ends = np.arcsinh(1.5 * (np.array([each.min(), each.max()]) - middle) / (high - low))
        axes.append(middle + (high - low) * np.sinh(np.linspace(*ends, nodes)))
    columns = [pt.dvector() for _ in names]
    logp = vectorize_graph(model.logp(), dict(zip(variables, columns, strict=True)))
    with np.errstate(all="ignore"):
        logs = pytensor.function(columns, logp, mode="FAST_COMPILE")(*map(np.ravel, np.meshgrid(*axes, indexing="ij")))
    masses = np.exp(logs - logs.max()).reshape([nodes] * len(names))
    masses *= np.prod(np.meshgrid(*map(np.gradient, axes), indexing="ij"), axis=0)
    for place, axis in enumerate(axes):
        own = np.moveaxis(masses, place, 0).reshape(nodes, -1).sum(axis=1) / masses.sum()
        yield np.quantile(drawn[place], LEVELS), np.interp(LEVELS, np.cumsum(own) - own / 2, axis)


@pytest.mark.parametrize("name", LIVES)
def test_the_grid_is_within_a_percent_of_the_pymc_model(name):
    for ours, theirs in by_quadrature(study_of(LIVES[name]), "grid", 500):
        assert ours == pytest.approx(theirs, abs=0.01)


def test_importance_sampling_is_within_a_percent_of_the_pymc_model():
    counts = pd.DataFrame({"site": ["A", "B", "C"], "failures": [14, 30, 22], "hours": [3e3, 6e3, 7e3]})
    study = {
        "model": {"name": "repairable_unit"},
        "measures": ["mttf"],
        "parameters": {"failure_rate": {"covariates": ["site"]}},
        "scenario": {"covariates": {"site": "A"}},
        "logs": [{"kind": "counts", "file": counts, "parameter": "failure_rate"}],
    }
    for ours, theirs in by_quadrature(study, "importance", 110):
        assert ours == pytest.approx(theirs, abs=0.01)


def test_a_result_keeps_the_keys_of_markov_chains_and_says_how_it_sampled(tmp_path):
    bayesrel.run(study_of(LIVES["plain"]) | {"draws": 2_000}).save(tmp_path / "saved")
    result = bayesrel.load_result(tmp_path / "saved")
    content = result.to_dict()
    assert content["sampling"] == {"sampler": "grid", "chains": 1, "draws": 2_000, "seed": 0, "divergences": None}
    for quantity in (content["parameters"]["lifetime.shape"], content["measures"]["mttf"]):
        assert [quantity["bayes"][key] for key in ("r_hat", "ess_bulk", "ess_tail")] == [None] * 3
    assert result.posterior["posterior"]["mttf"].shape == (1, 2_000)
    assert "grid" in sampling(result)


def test_where_the_fast_samplers_decline_it_is_as_if_nuts_had_been_asked_for(monkeypatch):
    calls = []

    def run_chains(singles, optima, sampler, shape, seed):
        calls.append((singles, sampler, shape, seed))
        return {name: np.ones(shape) for each in optima for name in each.block.names}, {"diverging": np.zeros(shape)}

    monkeypatch.setattr(fast, "sample", lambda *_: None)
    monkeypatch.setattr(mcmc, "run_chains", run_chains)
    model = bayesrel.Study(study_of(LIVES["plain"])).model
    found = [fit([model], FitOptions(sampler))[0].sampling for sampler in ("auto", "nuts")]
    assert calls == [([], "nuts", (4, 2_000), 0)] * 2
    assert [(each.sampler, each.is_mcmc) for each in found] == [("nuts", True)] * 2
