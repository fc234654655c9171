"""Studies of approximate models: their draws, progress and warnings, and the example studies."""

import re
from pathlib import Path

import numpy as np
import pytest
from messages import naming
from scipy import special, stats

import bayesrel
import relmodels
from bayesrel import InputError
from bayesrel.inference.fit import affordable_draws

DATA = Path(__file__).parents[4] / "data"


def codes(result):
    return {note.code: note.message for note in result.notes}


def test_fewer_draws_come_in_chunks_with_their_error(monkeypatch):
    content = {"model": {"name": "repairable_unit"}, "measures": ["mttf"]}
    content["parameters"] = {"failure_rate": {"events": 40, "exposure": 400}}
    whole = bayesrel.run(content | {"draws": 1200}).to_dict()["measures"]["mttf"]
    monkeypatch.setattr(relmodels.System, "cost", lambda *_: 0.02)
    steps = []
    result = bayesrel.run(content, progress=steps.append)
    expensive = result.to_dict()["measures"]["mttf"]
    assert "1,200" in codes(result)["monte_carlo_error"]
    assert "Computing mttf [##########----------] 50% of 1,200 draws" in steps
    assert expensive["bayes"] == whole["bayes"]
    assert expensive["fuzzy"]["upper"] == pytest.approx(whole["fuzzy"]["upper"])
    assert expensive["fuzzy"]["yager"] == pytest.approx(whole["fuzzy"]["yager"], rel=1e-4)
    exact = stats.invgamma(40.5, scale=400)
    errors = np.sqrt(0.025 * 0.975 / 1200) / exact.pdf(exact.ppf([0.025, 0.975]))
    assert expensive["bayes"]["mcse_eti"] == pytest.approx(errors, rel=0.6)


def test_the_number_of_draws_falls_with_the_cost():
    draws = [affordable_draws(cost) for cost in np.geomspace(1e-3, 1, 200)]
    assert (draws[0], draws[-1]) == (15_000, 400)
    assert draws == sorted(draws, reverse=True)


def test_rough_draws_are_counted():
    distributions = {
        "lifetime": {"dist": "exponential", "rate": 1},
        "repair_time": {"dist": "exponential", "rate": {"fuzzy": [1, 1.5, 2, 3]}},
    }
    model = {"name": "cold_standby_general_times", "monitoring": "periodic", "lattice_size": 60}
    result = bayesrel.run({"model": model, "parameters": distributions | {"inspection_interval": 0.1}, "draws": 200})
    assert re.search(r"\d%.* 60 ", codes(result)["approximation_rough"])


def test_a_posterior_is_cut_off_where_it_breaks_a_requirement():
    system = relmodels.get("two_stage_hierarchical_repair", n_operating=2, n_standby=1, n_repairers=2)
    known = {name: each.default for name, each in system.parameters.items()}

    def run(events):
        evidence = {"repair_rate": {"events": events, "exposure": 2}}
        return bayesrel.run({"model": system, "measures": ["mttf"], "parameters": known | evidence, "draws": 2000})

    assert re.search(naming("repair_rate", "single_stage_rate"), codes(run(28))["posterior_truncated"])
    with pytest.raises(InputError, match=naming("repair_rate", "single_stage_rate")):
        run(20)


@pytest.mark.slow
def test_turbine_cracks_give_the_availability_of_an_inspected_part():
    """Against the posterior on a grid, with the study's own priors, and the cycle summed check by check."""
    found = bayesrel.run(DATA / "turbine_part_inspected.toml").to_dict()
    lower, upper, count = np.genfromtxt(
        DATA / "turbine_part_cracks.csv", delimiter=",", skip_header=1, filling_values=np.inf
    ).T
    shape, scale = (each.ravel() for each in np.meshgrid(np.geomspace(0.8, 2.4, 150), np.geomspace(1500, 3600, 150)))
    life = stats.weibull_min(shape[:, None], scale=scale[:, None])
    height = np.log(life.sf(lower) - life.sf(upper)) @ count
    for name, values in (("shape", shape), ("scale", scale)):
        prior = found["parameters"][f"lifetime.{name}"]["prior"]
        height += stats.norm(prior["mu"], prior["sigma"]).logpdf(np.log(values))
    rng = np.random.default_rng(0)
    drawn = rng.choice(len(shape), 200_000, p=special.softmax(height))
    repair = 1 / stats.trapezoid(0.25, 0.375, 0.1, 0.4).rvs(len(drawn), random_state=rng)
    detected = 180 * life.sf(180 * np.arange(600)).sum(axis=1)
    draws = np.sort(life.mean().ravel()[drawn] / (detected[drawn] + repair))
    start = np.argmin(draws[190_000:] - draws[:10_000])
    assert found["measures"]["availability"]["bayes"]["hdi"] == pytest.approx(draws[[start, start + 190_000]], abs=7e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in relmodels.names() if relmodels.catalogue.describe(name).outline])
def test_each_example_study_gives_bayesian_and_fuzzy_results(name, tmp_path):
    result = bayesrel.run(DATA / "studies" / f"{name}.toml")
    for estimates in result.to_dict()["measures"].values():
        (low, high), (least, most) = estimates["bayes"]["hdi"], estimates["fuzzy"]["support"]
        assert least < estimates["bayes"]["median"] < most
        assert low < estimates["bayes"]["median"] < high
    assert not codes(result).keys() & {"approximation_rough", "fuzzy_not_converged", "high_r_hat", "divergences"}
    bayesrel.write_report(result, tmp_path / "report.html")
