"""A system's life and a log's likelihood in a user's PyMC model, and the way back from its draws."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
import xarray as xr
from pymc.distributions.distribution import support_point
from scipy import optimize, stats

import bayesrel
import relmodels
from bayesrel import InputError, TimeToFailure
from bayesrel.report import terminal

PAIR = {"name": "k_out_of_n", "n_units": 2, "min_operating": 1, "n_repairers": 1}
TIMES = np.array([0.5, 20.0, 300.0])
LIVES = pd.DataFrame({"hours": [5, 7, 12, 3.0], "failed": [1, 1, 0, 1], "count": [1, 2, 3, 1], "entry": [0, 2, 0, 0]})


@pytest.fixture(autouse=True)
def _without_jit():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


@pytest.fixture(scope="module")
def pair():
    return relmodels.get("k_out_of_n", n_units=2, min_operating=1, n_repairers=1)


def pair_life(failure_rate, repair_rate):
    """The survival and the density of two parallel units with one repairer, in closed form."""
    fast, slow = np.roots([1, 3 * failure_rate + repair_rate, 2 * failure_rate**2])
    return (
        lambda t: (fast * np.exp(slow * t) - slow * np.exp(fast * t)) / (fast - slow),
        lambda t: fast * slow * (np.exp(fast * t) - np.exp(slow * t)) / (fast - slow),
    )


def test_the_life_of_a_chain_has_its_closed_form(pair):
    life, (survival, density) = TimeToFailure.dist(pair, failure_rate=0.05, repair_rate=0.5), pair_life(0.05, 0.5)
    assert pm.logp(life, TIMES).eval() == pytest.approx(np.log(density(TIMES)))
    assert pm.logcdf(life, TIMES).eval() == pytest.approx(np.log1p(-survival(TIMES)))
    censored = pm.Censored.dist(life, upper=10_000.0)
    assert pm.logp(censored, [20.0, 10_000.0]).eval() == pytest.approx(np.log([density(20), survival(10_000)]))
    assert pm.logp(life, [-1.0, np.inf]).eval().tolist() == [-np.inf, -np.inf]
    assert pm.logcdf(life, [0.0, np.inf]).eval().tolist() == [-np.inf, 0]


def test_its_draws_follow_it(pair):
    life = TimeToFailure.dist(pair, failure_rate=np.array([0.05, 0.2]), repair_rate=0.5, shape=(1500, 2))
    for draws, rate in zip(pm.draw(life, random_seed=1, mode="FAST_COMPILE").T, (0.05, 0.2), strict=True):
        assert stats.kstest(pair_life(rate, 0.5)[0](draws), "uniform").pvalue > 0.01


def test_a_life_that_is_no_chain_has_a_density_and_its_gradient():
    shape = pt.dscalar("shape")
    life = TimeToFailure.dist(relmodels.get("general_unit"), lifetime={"dist": "weibull", "shape": shape, "scale": 80})
    logp = pm.logp(life, TIMES)
    values, gradient = pytensor.function([shape], [logp, pt.grad(logp.sum(), shape)])(2.5)
    exact = [stats.weibull_min(each, scale=80).logpdf(TIMES) for each in (2.5, 2.5 - 1e-6, 2.5 + 1e-6)]
    assert values == pytest.approx(exact[0], rel=1e-6)
    assert gradient == pytest.approx((exact[2] - exact[1]).sum() / 2e-6, rel=1e-5)
    assert logp.eval({shape: -1.0}).tolist() == [-np.inf] * 3


@pytest.mark.slow
@pytest.mark.parametrize("name", relmodels.names())
def test_every_models_density_is_the_slope_of_its_distribution(name):
    system = relmodels.get(name)
    life = TimeToFailure.dist(system)
    t = float(pm.draw(life, random_seed=0, mode="FAST_COMPILE")) * 1.003
    step = 3e-5 if "paths" in system.structure else 1e-3  # a mean over sampled lives bends within 1e-3 of the time
    slope = np.diff(np.exp(pm.logcdf(life, t * np.array([1 - step, 1 + step])).eval()))[0] / (2 * step * t)
    assert np.exp(pm.logp(life, t).eval()) == pytest.approx(slope, rel=1e-3, abs=1e-9 / t)


def system_lives(size=60):
    survival, rng = pair_life(0.02, 0.5)[0], np.random.default_rng(3)
    lives = np.array([optimize.brentq(lambda t, u=u: survival(t) - u, 0, 1e6) for u in rng.random(size)])
    return pd.DataFrame({"hours": np.minimum(lives, 1000), "failed": lives < 1000})


def log_likelihood_of(lives, failure_rate):
    survival, density = pair_life(failure_rate, 0.5)
    return np.log(np.where(lives["failed"], density(lives["hours"]), survival(lives["hours"]))).sum()


def test_a_study_infers_a_parts_rate_from_the_lives_of_systems():
    lives = system_lives()
    logs = [{"kind": "durations", "file": lives, "parameter": "system"}]
    parameters = {"repair_rate": 0.5, "failure_rate": {"prior": {"dist": "gamma", "shape": 1, "rate": 10}}}
    result = bayesrel.run({"model": PAIR, "logs": logs, "parameters": parameters, "measures": [], "draws": 2000})
    rates = np.linspace(0.01, 0.035, 501)
    logs = np.array([log_likelihood_of(lives, each) for each in rates])
    mass = np.cumsum(np.exp(logs - logs.max() - 10 * rates))
    found = result.to_dict()["parameters"]["failure_rate"]
    assert found["asymptotic"]["estimate"] == pytest.approx(rates[logs.argmax()], rel=2e-3)
    assert found["bayes"]["eti"] == pytest.approx(np.interp([0.025, 0.975], mass / mass[-1], rates), rel=0.02)
    assert found["evidence"] == {"system_lives": 60}


@pytest.mark.slow
def test_nuts_infers_the_same_from_censored_lives(pair):
    lives = system_lives()
    with pytensor.config.change_flags(mode="NUMBA"), pm.Model():
        rate = pm.Gamma("failure_rate", 1, 10)
        life = TimeToFailure.dist(pair, failure_rate=rate, repair_rate=0.5)
        pm.Censored("lives", life, upper=1000.0, observed=lives["hours"])
        tree = pm.sample(300, tune=300, chains=2, cores=1, nuts_sampler="pymc", random_seed=1, quiet=True)
    best = optimize.minimize_scalar(lambda each: -log_likelihood_of(lives, each), bounds=(0.01, 0.04)).x
    result = bayesrel.run({"model": PAIR, "parameters": {"repair_rate": 0.5}}, posterior=tree)
    assert result.to_dict()["parameters"]["failure_rate"]["bayes"]["median"] == pytest.approx(best, rel=0.03)


def observed_logp(log, **values):
    with pm.Model() as model:
        bayesrel.observe(log, **values)
    return np.concatenate([np.ravel(each.eval()) for each in model.logp(sum=False)])


def test_observe_gives_each_life_its_likelihood():
    life = stats.weibull_min(1.5, scale=9)
    each = np.where(LIVES["failed"], life.logpdf(LIVES["hours"]), life.logsf(LIVES["hours"])) - life.logsf(
        LIVES["entry"]
    )
    found = observed_logp(LIVES, lifetime={"dist": "weibull", "shape": pt.constant(1.5), "scale": 9})
    assert found == pytest.approx(np.repeat(each, LIVES["count"]))
    rates = np.array([0.1, 0.2, 0.3, 0.4])
    each = LIVES["failed"] * np.log(rates) - rates * (LIVES["hours"] - LIVES["entry"])
    assert observed_logp(LIVES, failure_rate=rates) == pytest.approx(np.repeat(each, LIVES["count"]))
    assert np.isneginf(observed_logp(LIVES, failure_rate=pt.constant(-1.0))).all()


def test_the_lives_of_a_system_follow_no_policy_that_is_not_given():
    lives, life = pd.DataFrame({"hours": [400.0, 900.0]}), {"dist": "weibull", "shape": 2, "scale": 700}
    log = bayesrel.read_log(lives, model=relmodels.get("general_unit"), parameter="system")
    assert observed_logp(log, lifetime=life) == pytest.approx(stats.weibull_min(2, scale=700).logpdf([400, 900]))
    logs = [{"kind": "durations", "file": lives, "parameter": "system"}]
    content = {"model": {"name": "general_unit"}, "logs": logs, "parameters": {"lifetime": {"dist": "weibull"}}}
    (block,) = bayesrel.Study(content | {"measures": ["mttf"]}).model.blocks
    assert set(block.names) == {"lifetime.shape", "lifetime.scale"}


def test_the_lives_of_a_system_are_not_read_through_a_structure_that_is_left_to_the_decision():
    logs = [{"kind": "durations", "file": LIVES, "parameter": "system"}]
    decision = {"objective": "mttf", "sense": "max", "over": {"n_units": [1, 3]}}
    with pytest.raises(InputError, match=r"state.*n_units"):
        bayesrel.Study({"model": {"name": "k_out_of_n", "min_operating": 1}, "logs": logs, "decision": decision})


def test_observed_times_are_drawn_from_their_entry_ages():
    lives = pd.DataFrame({"hours": 20.0, "entry": np.tile([0, 8.0], 500)})
    with pm.Model():
        (times,) = bayesrel.observe(lives, lifetime={"dist": "weibull", "shape": 2, "scale": 9})
    life = stats.weibull_min(2, scale=9)
    shares = life.sf(pm.draw(times, random_seed=0, mode="FAST_COMPILE")) / life.sf(lives["entry"])
    assert stats.kstest(shares, "uniform").pvalue > 0.01


def test_an_unobserved_life_starts_at_its_median(pair):
    life = TimeToFailure.dist(pair, failure_rate=0.05, repair_rate=0.5, size=2)
    assert pair_life(0.05, 0.5)[0](support_point(life).eval()) == pytest.approx([0.5, 0.5])


def test_observe_takes_counts_outages_states_and_whole_systems(pair):
    counts = pd.DataFrame({"failures": [2, 0], "hours": [10, 30.0]})
    assert observed_logp(counts, failure_rate=0.1) == pytest.approx(stats.poisson([1, 3]).logpmf([2, 0]))
    outages = bayesrel.read_log(pd.DataFrame({"start": [10, 50], "end": [12, 58]}), fleet_size=1, window=[0, 100])
    expected = 2 * np.log(0.02) - 0.02 * 90 + 2 * np.log(0.3) - 0.3 * 10
    assert observed_logp(outages, failure_rate=0.02, repair_rate=0.3).sum() == pytest.approx(expected)
    with pytest.warns(UserWarning, match="repair_rate"):
        assert observed_logp(outages, failure_rate=0.02).sum() == pytest.approx(2 * np.log(0.02) - 0.02 * 90)
    unit = relmodels.get("repairable_unit")
    visits = pd.DataFrame({"time": [0, 2, 5], "state": [unit.states[0], unit.states[1], unit.states[1]]})
    log = bayesrel.read_log(visits, "states", model=unit, observed="visits")
    expected = np.log(0.25 * -np.expm1(-0.8)) + np.log(0.25 + 0.75 * np.exp(-1.2))
    assert observed_logp(log, failure_rate=0.1, repair_rate=0.3).sum() == pytest.approx(expected)
    lives = system_lives(10)
    log = bayesrel.read_log(lives, model=pair, parameter="system")
    assert observed_logp(log, failure_rate=0.03, repair_rate=0.5).sum() == pytest.approx(log_likelihood_of(lives, 0.03))


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"failure_rat": 1}, "failure_rate"),
        ({}, "failure_rate"),
        ({"failure_rate": -1}, "failure_rate"),
        ({"failure_rate": np.ones(3)}, "4 rows"),
        ({"lifetime": {"dist": "weibull", "shape": 2}}, "scale"),
    ],
)
def test_observe_refuses_what_the_log_cannot_take(values, named):
    with pytest.raises(InputError, match=named):
        observed_logp(LIVES, **values)


def test_the_graph_of_a_study_is_drawn_though_its_prior_is_improper():
    parameters = {"failure_rate": {"events": 4, "exposure": 100}, "repair_rate": {"mean_time": {"fuzzy": [1, 2, 4]}}}
    model = bayesrel.Study({"model": {"name": "repairable_unit"}, "parameters": parameters}).pymc_model()
    assert "repair_rate -> availability" in pm.model_to_graphviz(model).source
    with pytest.raises(InputError, match="proper prior"):
        pm.draw(model["failure_rate"], mode="FAST_COMPILE")
    density = np.exp(pm.logp(model["repair_rate"], 0.4).eval())
    assert density == pytest.approx(stats.triang(1 / 3, loc=1, scale=3).pdf(2.5) / 0.4**2)


def tree_of(**draws):
    dims = ("chain", "draw", "entry")
    return xr.DataTree.from_dict({"posterior": xr.Dataset({k: (dims[: v.ndim], v) for k, v in draws.items()})})


RATES = np.random.default_rng(0).gamma(20, 0.001, (2, 500))
UNIT = {"model": {"name": "repairable_unit"}}


def test_supplied_draws_stay_paired_and_get_the_whole_analysis(tmp_path):
    study = {
        **UNIT,
        "parameters": {"failure_rate": {"fuzzy": [0.01, 0.02, 0.03], "events": 1, "exposure": 1}},
        "targets": [{"measure": "mttf", "min": 50}],
        "decision": {"objective": "mttf", "sense": "max", "alternatives": {"new": {"failure_rate": {"times": 0.5}}}},
        "measures": ["availability"],
    }
    result = bayesrel.run(study, posterior=tree_of(failure_rate=RATES, repair_rate=9 * RATES, other=RATES))
    content = result.to_dict()
    assert content["measures"]["availability"]["bayes"]["eti"] == pytest.approx([0.9, 0.9])
    assert content["targets"][0]["probability"] == (RATES <= 0.02).mean()
    assert content["decision"]["value"] == pytest.approx((2 / RATES).mean())
    assert content["measures"]["mttf"]["fuzzy"]["support"] == pytest.approx([1 / 0.03, 100])
    assert content["sampling"] | {"seed": 0} == {
        "sampler": "supplied",
        "chains": 2,
        "draws": 1000,
        "seed": 0,
        "divergences": 0,
    }
    assert {"posterior_supplied", "evidence_replaced"} <= {note.code for note in result.notes}
    assert "supplied draws" in terminal.render(result)
    result.save(tmp_path / "result.bayesrel")
    bayesrel.write_report(bayesrel.load_result(tmp_path / "result.bayesrel"), tmp_path / "report.html")


def test_the_study_fits_what_the_draws_do_not_name(cli, tmp_path):
    (tmp_path / "log.csv").write_text("start,end\n10,12\n50,58\n")
    log = 'logs = [{ kind = "outages", file = "log.csv", fleet_size = 1, window = [0, 100] }]'
    (tmp_path / "study.toml").write_text(f'model.name = "repairable_unit"\n{log}\n')
    tree_of(failure_rate=RATES).to_netcdf(tmp_path / "draws.nc")
    saved = tmp_path / "result.bayesrel"
    assert cli("run", tmp_path / "study.toml", "--posterior", tmp_path / "draws.nc", "--save", saved)[0] == 0
    result = bayesrel.load_result(saved)
    np.testing.assert_array_equal(result.posterior["posterior"]["failure_rate"], RATES)
    assert result.summary().loc["repair_rate", "mean"] == pytest.approx(0.25)
    assert cli("run", tmp_path / "study.toml", "--posterior", tmp_path / "log.csv")[0] == 2


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_damaged_file_of_draws_is_refused(tmp_path):
    path = tmp_path / "draws.nc"
    tree_of(failure_rate=RATES).to_netcdf(path, engine="h5netcdf")
    whole = path.read_bytes()
    root = whole.index(b"OHDR") + 20
    for damaged in (whole[: len(whole) // 2], whole[:root] + b"\xff" * 8 + whole[root + 8 :]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="cannot be read"):
            bayesrel.run(UNIT, posterior=path)


@pytest.mark.parametrize(
    ("study", "posterior", "named"),
    [
        (UNIT, tree_of(rate=RATES), "failure_rate.*rate"),
        (UNIT, tree_of(failure_rate=-RATES), "posterior: failure_rate"),
        (UNIT, tree_of(failure_rate=RATES[:, :10]), "20 draws"),
        (UNIT, tree_of(failure_rate=np.stack([RATES, RATES], axis=-1)), "failure_rate takes one"),
        (UNIT, tree_of(failure_rate=RATES), "repair_rate"),
        (UNIT, {"failure_rate": RATES, "repair_rate": RATES[0]}, "one shape"),
        (UNIT, 3, "posterior"),
        (
            {
                "model": {"name": "general_unit"},
                "logs": [{"kind": "durations", "file": LIVES, "parameter": "lifetime"}],
            },
            {"lifetime.shape": RATES},
            "lifetime.shape.*lifetime.scale",
        ),
    ],
)
def test_draws_that_do_not_fit_the_study_are_refused(study, posterior, named):
    with pytest.raises(InputError, match=named):
        bayesrel.run(study, posterior=posterior)


def notes_of(events, exposure, **keys):
    rate = {"prior": {"dist": "gamma", "shape": 6, "rate": 12_000}, "events": events, "exposure": exposure}
    study = {**UNIT, "measures": [], "parameters": {"failure_rate": rate, "repair_rate": 0.1}, **keys}
    return {note.code: note for note in bayesrel.run(study).notes}


def test_a_verdict_that_hangs_on_the_prior_is_flagged():
    targets = [{"measure": "mttf", "min": 1000}]
    note = notes_of(5, 3000, targets=targets)["target_hangs_on_prior"]
    assert note.parameters == ("failure_rate",)
    assert note.values["probability"] == pytest.approx(stats.gamma(11, scale=1 / 15_000).cdf(0.001), abs=0.01)
    assert note.values["probability_if_scaled"] == pytest.approx(stats.gamma(8, scale=1 / 9000).cdf(0.001), abs=0.03)
    assert "target_hangs_on_prior" not in notes_of(500, 520_000, targets=targets)


def test_a_choice_that_hangs_on_the_prior_is_flagged():
    def decision(rate):
        return {"objective": "unavailability", "sense": "min", "alternatives": {"known": {"failure_rate": rate}}}

    assert "choice_hangs_on_prior" in notes_of(5, 3000, decision=decision(8e-4))
    assert "choice_hangs_on_prior" not in notes_of(5, 3000, decision=decision(2e-3))
