import numpy as np
import pytensor
import pytest
from scipy import stats

import bayesrel
import relmodels
from bayesrel.inference.sampling import Sampling
from bayesrel.study.steps import diagnostics

EVERY_FAMILY = {
    "model": {"name": "warm_standby"},
    "measures": ["mttf", "availability"],
    "parameters": {
        "failure_rate": {
            "prior": {"dist": "beta_prime", "alpha": 1.4, "beta": 3.8, "scale": 2},
            "events": 40,
            "exposure": 85,
        },
        "standby_failure_rate": {"events": 0, "exposure": 30},
        "repair_rate": {"prior": {"dist": "lognormal", "median": 3, "error_factor": 2}, "events": 10, "exposure": 1.85},
        "inspection_pass_rate": {"prior": {"dist": "gamma", "shape": 4, "rate": 0.3}, "events": 10, "exposure": 0.56},
        "inspection_reject_rate": {"fuzzy": [5, 8, 9, 14]},
        "switch_failure_prob": {"events": 3, "trials": 40},
    },
}


def assert_agrees_with_exact(result, quantiles, errors):
    """The share of draws below each exact quantile is right, within a number of Monte Carlo errors."""
    exact, found = bayesrel.run(EVERY_FAMILY | {"draws": 1_000_000}).posterior["posterior"], result.to_dict()
    for name, estimates in (found["parameters"] | found["measures"]).items():
        size = min(estimates["bayes"]["ess_bulk"], estimates["bayes"]["ess_tail"])
        assert estimates["bayes"]["r_hat"] < 1.01
        for level in quantiles:
            share = float((result.posterior["posterior"][name] < np.quantile(exact[name], level)).mean())
            assert share == pytest.approx(level, abs=errors * np.sqrt(level * (1 - level) / size)), name


@pytest.mark.parametrize(
    ("sampler", "draws"),
    [
        pytest.param("nuts", 4_000, marks=pytest.mark.boundary("nuts")),
        pytest.param("metropolis", 16_000, marks=pytest.mark.slow),
    ],
)
def test_samplers_agree(sampler, draws):
    result = bayesrel.run(EVERY_FAMILY | {"sampler": sampler, "draws": draws})
    assert_agrees_with_exact(result, (0.05, 0.5, 0.95), errors=4.5)
    assert result.to_dict()["sampling"] == {
        "sampler": sampler,
        "chains": 4,
        "draws": draws,
        "seed": 0,
        "divergences": 0,
    }
    assert result.posterior["sample_stats"].sizes["chain"] == 4
    assert not {"high_r_hat", "low_ess", "divergences"} & {note.code for note in result.notes}


@pytest.mark.slow
@pytest.mark.parametrize(("sampler", "draws"), [("nuts", 60_000), ("metropolis", 300_000)])
def test_samplers_agree_into_the_tails(sampler, draws):
    result = bayesrel.run(EVERY_FAMILY | {"sampler": sampler, "draws": draws, "seed": 5})
    assert_agrees_with_exact(result, (0.005, 0.025, 0.25, 0.5, 0.75, 0.975, 0.995), errors=4.5)


@pytest.mark.parametrize("sampler", ["auto", "nuts", "metropolis"])
def test_the_seed_settles_the_result_and_too_few_draws_are_noted(unit_study, sampler):
    def run(seed):
        return unit_study(
            parameters={"failure_rate": {"events": 9, "exposure": 1e12}}, sampler=sampler, draws=100, seed=seed
        ).to_dict()

    first = run(1)
    assert first == run(1)
    assert first["measures"] != run(2)["measures"]
    assert first["sampling"]["sampler"] == sampler.replace("auto", "exact")
    assert ("few_draws" if sampler == "auto" else "low_ess") in {note["code"] for note in first["notes"]}


def test_chains_that_disagree_or_diverge_are_noted():
    sample = Sampling("nuts", (4, 1000), stats={"diverging": np.arange(400) < 3})
    notes = diagnostics.on_sampling(sample, 0.95, {"rate": {"r_hat": 1.2, "ess_bulk": 900, "ess_tail": 900}})
    assert [note.code for note in notes] == ["high_r_hat", "divergences"]
    assert "3 divergences" in notes[1].message


def test_survival_far_in_the_tail(tmp_path):
    (tmp_path / "lives.csv").write_text("time,event\n50,0\n")
    log = {"kind": "durations", "file": tmp_path / "lives.csv", "parameter": "failure_rate"}
    model = bayesrel.Study({"model": {"name": "repairable_unit"}, "measures": ["mttf"], "logs": [log]}).pymc_model()
    point, options = {"failure_rate_log__": 0.0}, {"vars": model.observed_RVs, "mode": "FAST_COMPILE"}
    assert model.compile_logp(**options)(point) == pytest.approx(-50)
    assert model.compile_fn(pytensor.grad(model.datalogp, model.value_vars[0]), mode="FAST_COMPILE")(
        point
    ) == pytest.approx(-50)


def test_the_pymc_model_is_the_posterior():
    result = bayesrel.run(EVERY_FAMILY | {"draws": 100})
    model = result.pymc_model()
    assert [variable.name for variable in model.free_RVs] == list(EVERY_FAMILY["parameters"])
    assert [variable.name for variable in model.deterministics] == ["mttf", "availability"]
    logp, point = model.compile_logp(jacobian=False, mode="FAST_COMPILE"), model.initial_point()
    change = logp(point | {"failure_rate_log__": np.log(0.6)}) - logp(point | {"failure_rate_log__": np.log(0.4)})
    density = stats.betaprime(1.4, 3.8, scale=2).logpdf([0.4, 0.6]) + stats.poisson.logpmf(
        40, np.array([0.4, 0.6]) * 85
    )
    assert change == pytest.approx(density[1] - density[0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prior", "truths"),
    [
        ({"dist": "gamma", "shape": 2, "rate": 4}, stats.gamma(2, scale=0.25)),
        ({"dist": "beta_prime", "alpha": 1.4, "beta": 3.8}, stats.betaprime(1.4, 3.8)),
    ],
    ids=["gamma", "beta_prime"],
)
def test_intervals_cover_truths_drawn_from_the_prior(unit_study, prior, truths):
    rng, repeats, covered = np.random.default_rng(3), 500, 0
    model = relmodels.get("repairable_unit")
    for seed, truth in enumerate(truths.rvs(repeats, random_state=rng)):
        rate = {"prior": prior, "events": rng.poisson(truth * 15), "exposure": 15}
        result = unit_study(parameters={"failure_rate": rate}, model=model, draws=10_000, seed=seed, alpha=[1])
        low, high = result.to_dict()["measures"]["mttf"]["bayes"]["hdi"]
        covered += low <= 1 / truth <= high
    assert covered / repeats == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / repeats))


@pytest.mark.slow
def test_sampling_does_not_depend_on_a_users_float32():
    study = {"model": {"name": "repairable_unit"}, "measures": ["mttf"], "sampler": "nuts", "draws": 200}
    study["parameters"] = {"failure_rate": {"events": 40, "exposure": 1e50}}
    usual = bayesrel.run(study).to_dict()["parameters"]
    with pytensor.config.change_flags(floatX="float32"):
        assert bayesrel.run(study).to_dict()["parameters"] == usual
