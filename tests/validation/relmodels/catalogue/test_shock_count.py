"""The shock count model against dense algebra and an event simulation, and at the limits of its method."""

import functools
import math

import numpy as np
import pytest
from messages import naming
from scipy import linalg, stats

import relmodels
from relmodels import AccuracyWarning, InputError
from relmodels.catalogue.shock_count_healing import simulation
from relmodels.catalogue.shock_count_healing.model import Structure
from relmodels.core.simulation import Drawn, Run

pytestmark = pytest.mark.filterwarnings("error::relmodels.AccuracyWarning")

model = functools.cache(functools.partial(relmodels.get, "shock_count_healing"))
PARTS = {"interventions_per_heal": [1, 2, 4], "stage_thresholds": [2, 4, 5], "failure_threshold": 8}


def distribution(name, **fields):
    return {"dist": name, **fields}


def gaps(shocks, interventions):
    return {"shock_interarrival": shocks, "intervention_interarrival": interventions}


def poisson(shocks=1.0, interventions=1.5):
    return gaps(distribution("exponential", rate=shocks), distribution("exponential", rate=interventions))


def dense(levels, shocks, interventions):
    """The start and the generator of the whole chain, from each distribution's start and matrix."""
    (a, x), (b, y), eye = map(np.array, shocks), map(np.array, interventions), np.eye(len(levels) + 1, len(levels))
    timers = [np.eye(len(a)), np.eye(len(b))]
    rates = np.kron(eye[:-1], np.kron(x, timers[1]) + np.kron(timers[0], y))
    rates += np.kron(eye[levels.table[:, 0]], np.kron(np.outer(-x.sum(axis=1), a), timers[1]))
    rates += np.kron(eye[levels.table[:, 1]], np.kron(timers[0], np.outer(-y.sum(axis=1), b)))
    return np.kron(eye[0], np.kron(a, b)), rates


@pytest.mark.parametrize("variant", ["standard", "published"])
def test_phase_type_gaps_are_exact(variant):
    cyclic = ([0.3, 0.7], [[-3.0, 2.0], [1.0, -2.5]])
    point = gaps(
        distribution("phase_type", alpha=cyclic[0], T=cyclic[1]),
        distribution("hyperexponential", probs=[0.9, 0.1], rates=[9, 1]),
    )
    system, stages = (
        relmodels.get("shock_count_healing", variant=variant, **PARTS),
        Structure.parse(PARTS | {"variant": variant}).stages(),
    )
    start, rates = dense(stages.first, cyclic, ([0.9, 0.1], -np.diag([9.0, 1.0])))
    assert system.evaluate("mean_stage1_duration", **point) == pytest.approx(
        -linalg.solve(rates.T, start).sum(), rel=1e-11
    )
    times = [0, 0.1, 5, 30, 300]
    expected = [(start @ linalg.expm(rates * t)).sum() for t in times]
    assert system.evaluate("stage1_survival", t=times, **point) == pytest.approx(expected, abs=1e-7)


def test_without_healing_the_life_is_a_sum_of_gaps():
    point, life = poisson(2, 0), stats.gamma(20, scale=0.5)
    expected = {"mttf": 10, "sd_lifetime": life.std(), "reliability(t=12)": life.sf(12), "sd_stage1_shocks": 0}
    expected |= {"stage1_quantile(t=0.001)": stats.gamma(10, scale=0.5).ppf(0.001), "failure_prob": 1, "cost_rate": 30}
    expected |= {"stage1_shocks_exceed(t=9.9)": 1, "stage1_shocks_exceed(t=10)": 0, "stage1_shocks_exceed(t=1e9)": 0}
    assert {key: model().evaluate(key, **point) for key in expected} == pytest.approx(expected, rel=1e-9)
    assert model().evaluate("reliability", t=5, **poisson(0, 1)) == 1


def test_a_small_risk_keeps_its_digits_in_a_very_long_life():
    _, rates = dense(Structure().stages().whole, ([1.0], [[-1.0]]), ([1.0], [[-8.0]]))
    absorbing = np.block([[rates, -rates.sum(axis=1)[:, None]], [np.zeros((1, len(rates) + 1))]])
    risk = linalg.expm(absorbing * 10)[0, -1]
    assert risk < 1e-6
    assert 1 - model().evaluate("reliability", t=10, **poisson(1, 8)) == pytest.approx(risk, rel=1e-6)
    found = model(policy="stage2_delay").evaluate("failure_prob", stage2_delay=0.3, **poisson())
    assert found == pytest.approx(stats.gamma(10).cdf(0.3), rel=1e-5)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_an_expanded_distribution_gives_what_the_same_phases_give(scale):
    exact = gaps(distribution("erlang", k=3, rate=3 / scale), distribution("exponential", rate=1.5 / scale))
    expanded = gaps(distribution("gamma", shape=3, rate=3 / scale), distribution("weibull", shape=1, scale=scale / 1.5))
    assert model().evaluate("sd_lifetime", **expanded) == pytest.approx(
        model().evaluate("sd_lifetime", **exact), rel=1e-4
    )


@pytest.mark.slow
def test_inspections_far_beyond_the_life_change_nothing_and_close_ones_end_it():
    system = model(policy="inspection")
    late = {"first_inspection_interval": 1e4, **poisson()}
    assert system.evaluate("cost_rate", **late) == pytest.approx(model().evaluate("cost_rate", **poisson()), rel=1e-5)
    early = {"first_inspection_interval": 0.01, "interval_ratio": 1, **poisson()}
    assert system.evaluate("cost_rate", **early) == pytest.approx(130 / 0.04, rel=1e-9)


@pytest.mark.parametrize(
    "key", ["mttf", "sd_stage1_shocks", pytest.param("reliability(t=1e19)", marks=pytest.mark.slow)]
)
def test_a_very_rare_end_keeps_its_digits_and_its_derivative(key):
    system, rate = relmodels.get("shock_count_healing", interventions_per_heal=1), 128.0
    exact = 10 + sum((10 - k) * rate**k for k in range(10))
    assert system.evaluate("mttf", **poisson(1, rate)) == pytest.approx(exact, rel=1e-12)
    down, up = system.evaluate(key, **poisson(1, rate * np.array([1 - 1e-5, 1 + 1e-5])))
    slope = system.sensitivity(key, wrt="intervention_interarrival.rate", **poisson(1, rate))
    assert slope == pytest.approx((up - down) / (2e-5 * rate), rel=1e-6)


def test_limits_are_told():
    with pytest.raises(InputError, match="all but never ends"):
        model().evaluate("mttf", **poisson(1, 5_000))
    with pytest.raises(InputError, match="all but never ends"):
        model().evaluate("reliability", t=1e30, **poisson(1, 5_000))
    assert model().evaluate("reliability", t=1e6, **poisson(1, 500)) == pytest.approx(1, abs=1e-12)
    with pytest.raises(InputError, match="cannot take a deterministic time"):
        model().evaluate("mttf", shock_interarrival=distribution("deterministic", value=1))
    with pytest.warns(AccuracyWarning, match="Raise refinement"):
        model().evaluate(
            "sd_lifetime", **gaps(distribution("gamma", shape=0.3, rate=0.3), distribution("weibull", shape=1, scale=1))
        )
    with pytest.raises(InputError, match=naming("9,001", "14", "50,000,000")):
        relmodels.get("shock_count_healing", interventions_per_heal=1_000).evaluate("mttf")


def test_a_sharp_life_warns_and_refinement_mends_it():
    point, exact = (
        gaps(distribution("erlang", k=40, rate=40), distribution("exponential", rate=0)),
        stats.gamma(800, scale=1 / 40).sf(20),
    )
    with pytest.warns(AccuracyWarning, match="sharply timed"):
        model().evaluate("reliability", t=20, **point)
    assert model(refinement=2).evaluate("reliability", t=20, **point) == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        ({"interventions_per_heal": [2, 4]}, naming("interventions_per_heal", "stage_thresholds", "10")),
        ({"interventions_per_heal": [4, 2], "stage_thresholds": [5, 10]}, "must not fall"),
        ({"stage_thresholds": [20]}, "below failure_threshold"),
        ({"interventions_per_heal": [0]}, naming("interventions_per_heal[0]")),
        ({"interventions_per_heal": 10**9}, naming("20,000")),
        ({"policy": "age"}, naming("policy", '"age"')),
    ],
)
def test_bad_structures(structure, message):
    with pytest.raises(InputError, match=message):
        relmodels.get("shock_count_healing", **structure)


ROUGH = gaps(distribution("weibull", shape=0.7, scale=0.8), distribution("lognormal", mu=-1, sigma=0.8))
REGULAR = gaps(distribution("weibull", shape=4, scale=1.1), distribution("inverse_gaussian", mean=0.5, shape=0.6))


def near(values, expected):
    return abs(np.mean(values) - expected) <= 4 * np.std(values) / math.sqrt(len(values))


@pytest.mark.slow
@pytest.mark.parametrize("variant", ["standard", "published"])
@pytest.mark.parametrize("point", [ROUGH, REGULAR])
def test_the_life_agrees_with_an_event_simulation(point, variant):
    system, values = relmodels.get("shock_count_healing", variant=variant, refinement=2, **PARTS).specialise(point)
    drawn, rules = Drawn(system, values, np.random.default_rng(1)), system.simulator.args[0]
    first, shocks, end, *_ = np.array([simulation.cycle(rules, drawn, Run(math.inf), 0) for _ in range(40_000)]).T
    get = functools.partial(system.evaluate, parameters=values)
    for sample, mean, sd in (
        (end, "mttf", "sd_lifetime"),
        (first, "mean_stage1_duration", "sd_stage1_duration"),
        (shocks, "mean_stage1_shocks", "sd_stage1_shocks"),
    ):
        assert near(sample, get(mean)), mean
        assert near((sample - sample.mean()) ** 2, get(sd) ** 2), sd
    assert near(end > np.median(end), get("reliability", t=np.median(end)))
    assert near(first <= get("stage1_quantile", t=0.2), 0.2)
    assert near(shocks > 15, get("stage1_shocks_exceed", t=15))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "variant"),
    [
        ("impact_count", "standard"),
        ("stage2_delay", "standard"),
        ("inspection", "standard"),
        ("inspection", "published"),
    ],
)
def test_a_policy_agrees_with_an_event_simulation(policy, variant):
    system = relmodels.get("shock_count_healing", policy=policy, variant=variant, impact_limit=45, **PARTS)
    system, values = system.specialise(
        ROUGH | {"stage2_delay": 2, "first_inspection_interval": 5, "inspection_cost": 50}
    )
    drawn = Drawn(system, values, np.random.default_rng(2))
    runs = [system.simulator(drawn, 30_000) for _ in range(30)]
    get = functools.partial(system.evaluate, parameters=values)
    assert near([run.cost / run.duration for run in runs], get("cost_rate"))
    assert near([len(run.outages) / run.duration for run in runs], get("failure_prob") / get("mean_cycle_length"))
