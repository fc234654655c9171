"""The shock damage model against exact answers and an event simulation, and at the limits of its method."""

import functools
import math

import mpmath
import numpy as np
import pytest
from messages import naming
from scipy import stats

import bayesrel
import relmodels
from relmodels import AccuracyWarning, InputError
from relmodels.catalogue.shock_damage_self_healing import noise, simulation
from relmodels.core.simulation import Drawn, Run

pytestmark = pytest.mark.filterwarnings("error::relmodels.AccuracyWarning")

model = functools.cache(functools.partial(relmodels.get, "shock_damage_self_healing"))


def distribution(name, **fields):
    return {"dist": name, **fields}


def poisson(rate=1.0, size=10.0, **others):
    """Poisson shocks of exponential size, against a flat strength."""
    distributions = {
        "shock_interarrival": distribution("exponential", rate=rate),
        "shock_damage": distribution("exponential", rate=1 / size),
    }
    return {**distributions, "threshold_curvature": 0, **others}


def exact_mttf(rate, size, healing_rate, initial_threshold):
    x, ratio = initial_threshold / size, rate / healing_rate
    series = mpmath.hyp2f2(1, 1, 2, 2 + ratio, x) + mpmath.hyp1f1(1, 2 + ratio, x) / ratio
    return float(1 / rate + x / (rate + healing_rate) * series)


def test_each_coordinate_of_the_noise_has_a_path_in_every_stratum():
    table = noise.directions(256)
    changes = [0, *((path & -path).bit_length() for path in range(1, 256))]
    assert (np.sort(np.bitwise_xor.accumulate(table[changes]) >> 22, axis=0) == np.arange(256)[:, None]).all()


@pytest.mark.parametrize(
    ("rate", "size", "healing", "strength"), [(2, 3, 0.3, 30), (0.01, 5, 0.02, 12), (1, 1, 0.1, 16)]
)
def test_poisson_shocks_have_their_exact_mean_life(rate, size, healing, strength):
    point = {"healing_rate": healing, "initial_threshold": strength}
    exact = exact_mttf(rate, size, **point)
    assert model().evaluate("mttf", **poisson(rate, size, **point)) == pytest.approx(exact, rel=0.04)


@pytest.mark.parametrize("name", ["healing_rate", "initial_threshold"])
def test_the_derivative_is_that_of_the_exact_mean_life(name):
    point = {"healing_rate": 0.03, "initial_threshold": 150}
    up, down = (exact_mttf(1, 10, **point | {name: point[name] * step}) for step in (1.001, 0.999))
    slope = model(paths=16_384).sensitivity("mttf", wrt=name, **poisson(**point))
    assert slope == pytest.approx((up - down) / (0.002 * point[name]), rel=0.06)


def test_without_healing_the_counts_are_poisson():
    point = poisson(2, 10, healing_rate=0, initial_threshold=80, alarm_margin=25)
    means = {"mttf": 4.5, "sd_lifetime": 17**0.5 / 2, "mean_shocks_to_failure": 9, "mean_residual_life": 1.25}
    assert {key: model().evaluate(key, **point) for key in means} == pytest.approx(means, rel=0.03)
    probabilities = {
        "no_warning_prob": math.exp(-2.5),
        "reliability(t=3)": stats.skellam.cdf(0, 6, 8),
        "residual_survival(t=1)": stats.skellam.cdf(-1, 2, 2.5),
    }
    assert {key: model().evaluate(key, **point) for key in probabilities} == pytest.approx(probabilities, abs=0.015)


def test_a_margin_far_below_the_blur_keeps_its_relative_accuracy():
    point = poisson(healing_rate=0, initial_threshold=500, alarm_margin=1e-3)
    assert model().evaluate("mean_residual_life", **point) == pytest.approx(1e-4, rel=0.1)


def test_without_shocks_the_unit_fails_of_age():
    point = {"shock_interarrival": distribution("exponential", rate=0)}
    assert model().evaluate("mttf", **point) == pytest.approx(math.sqrt(500 / 0.02), rel=1e-4)
    assert model().evaluate("mean_alarm_time", **point) == pytest.approx(math.sqrt(488 / 0.02), rel=1e-4)


def test_options_at_their_ends_are_the_simpler_models():
    healing, lasting = model().evaluate("cost_rate", healing_rate=np.array([0.01, 0]))
    shares = model(permanent_shocks="fraction").evaluate("cost_rate", permanent_prob=np.array([0, 1]))
    spans = model(healing="finite").evaluate("cost_rate", healing_duration=np.array([1e6, 0]))
    np.testing.assert_allclose([shares, spans], [[healing, lasting]] * 2, rtol=1e-8)


def test_the_ends_of_the_policy():
    assert model().evaluate("no_warning_prob", alarm_margin=0) == pytest.approx(1)
    assert model().evaluate("mean_residual_life", alarm_margin=0) == 0
    assert model().evaluate("safe_delay", alarm_margin=5) == 0
    assert model().evaluate("reliability", t=0) == 1
    fixed = model(delay="fixed")
    lengths = fixed.evaluate("mean_cycle_length", replacement_delay=np.array([0, 1e30]))
    assert lengths == pytest.approx([model().evaluate("mean_alarm_time"), model().evaluate("mttf")], rel=1e-4)
    # A Poisson stream breaks the unit just after the alarm if that shock leaves some strength and the next does not.
    point = poisson(healing_rate=0, initial_threshold=50, alarm_margin=10, replacement_delay=0)
    assert fixed.gradient("failure_prob", point)[1]["replacement_delay"] == pytest.approx(math.exp(-1), rel=0.3)


@pytest.mark.parametrize(("time", "damage"), [(1e-9, 1e12), (3.6e8, 1e-7)])
def test_results_do_not_depend_on_the_units(time, damage):
    def at(time, damage):
        return {
            "shock_interarrival": distribution("gamma", shape=2, rate=2 / time),
            "shock_damage": distribution("weibull", shape=3, scale=10 * damage),
            "permanent_interarrival.scale": 5 * time,
            "permanent_damage.rate": 1 / damage,
            "healing_rate": 0.05 / time,
            "healing_duration": 9 * time,
            "initial_threshold": 200 * damage,
            "threshold_slope": damage / time,
            "threshold_curvature": 0.1 * damage / time**2,
            "alarm_margin": 20 * damage,
        }

    system = model(healing="finite", permanent_shocks="stream")
    for key in ("mttf", "safe_delay"):
        assert system.evaluate(key, **at(time, damage)) / time == pytest.approx(
            system.evaluate(key, **at(1, 1)), rel=1e-8
        )


def test_instant_healing_does_not_overflow():
    point = poisson(healing_rate=1e9, initial_threshold=20)
    assert model().evaluate("mttf", **point) == pytest.approx(math.exp(2), rel=0.04)
    assert np.isfinite(list(model().gradient("mttf", point)[1].values())).all()


def test_the_best_margin_is_within_reach():
    margins = np.linspace(8, 16, 17)
    costs = model().evaluate("cost_rate", alarm_margin=margins)
    assert costs.min() == pytest.approx(43.577, rel=0.003)
    assert margins[costs.argmin()] == pytest.approx(8.9, abs=0.7)
    assert (np.diff(model().evaluate("safe_delay", alarm_margin=margins)) >= 0).all()


def test_an_option_needs_only_its_own_parameters():
    optional = {"healing_duration", "permanent_prob", "permanent_damage.rate", "replacement_delay", "survival_target"}
    assert optional & set(model().required_parameters("cost_rate")) == {"survival_target"}
    assert optional & set(model(delay="fixed").required_parameters("cost_rate")) == {"replacement_delay"}
    assert model().evaluate("mttf", healing_duration=1, alarm_margin=900) == model().evaluate("mttf")


PERIODIC = {"shock_interarrival": distribution("deterministic", value=1)}
OUTGROWN = {"threshold_slope": 3, "threshold_curvature": 0, "initial_threshold": 30}


@pytest.mark.parametrize(
    ("structure", "key", "point", "message"),
    [
        ({"shocks": 50}, "mttf", {}, "Raise the option `shocks`"),
        ({"shocks": 40}, "reliability(t=52)", {}, "Raise the option `shocks`"),
        ({}, "mttf", {"threshold_curvature": 0, "healing_rate": 1}, "may never fail"),
        ({}, "mttf", poisson(0, 1), "may never fail"),
        ({}, "mttf", OUTGROWN, "never end"),
        ({}, "cost_rate", PERIODIC, "fixed gap"),
        ({}, "reliability(t=55)", PERIODIC, "fixed gap"),
        ({}, "cost_rate", {"alarm_margin": 500}, "below initial_threshold"),
        ({}, "margin_averaged_delay", {"initial_threshold": 15}, "margin_grid must lie below"),
        ({}, "safe_delay", {"survival_target": 1}, "below 1"),
        ({}, "mttf", {"shock_damage": distribution("hyperexponential", probs=[0.5, 0.5], rates=[1, 2])}, "cannot take"),
        ({"delay": "fixed"}, "cost_rate", {}, naming("cost_rate", '"replacement_delay"')),
        (
            {"permanent_shocks": "stream"},
            "mttf",
            {"permanent_interarrival": distribution("deterministic", value=5), **PERIODIC},
            "only one",
        ),
    ],
)
def test_what_it_cannot_do_is_refused(structure, key, point, message):
    with pytest.raises(InputError, match=message):
        model(**structure).evaluate(key, **point)


@pytest.mark.parametrize(
    ("key", "point", "message"),
    [
        ("reliability(t=80)", {}, "do not resolve"),
        ("safe_delay", {"survival_target": 0.9999, "alarm_margin": 30}, "`paths`"),
        ("cost_rate", {"survival_target": 0.9999, "failure_cost": 1e8}, "`paths`"),
        ("mean_residual_life", poisson(initial_threshold=1e-4, alarm_margin=1e-5), "`paths`"),
    ],
)
def test_what_is_rough_is_warned_of(key, point, message):
    with pytest.warns(AccuracyWarning, match=message):
        model().evaluate(key, **point)


def test_less_blur_mends_what_the_blur_spoils():
    point = {"shock_damage": distribution("deterministic", value=10), "initial_threshold": 300.5, "healing_rate": 0}
    point |= {"threshold_curvature": 0}
    with pytest.warns(AccuracyWarning, match="`blur`"):
        model().evaluate("mean_shocks_to_failure", **point)
    assert model(blur=1e-3).evaluate("mean_shocks_to_failure", **point) == pytest.approx(31)


def test_reliability_needs_lives_only_up_to_its_time():
    assert model(shocks=45).evaluate("reliability", t=3, **OUTGROWN) == pytest.approx(
        model().evaluate("reliability", t=3, **OUTGROWN), abs=0.002
    )


def test_a_derivative_that_drowns_in_noise_is_warned_of():
    with pytest.warns(AccuracyWarning, match="derivative of safe_delay in initial_threshold is rough"):
        model().sensitivity("safe_delay", wrt="initial_threshold")
    assert model().sensitivity("safe_delay", wrt="alarm_margin") > 0


def test_no_derivative_is_made_up_where_no_shock_heals_in_part():
    with pytest.raises(InputError, match="no finite derivative"):
        model(permanent_shocks="fraction").sensitivity("mttf", wrt="permanent_prob", permanent_prob=0)


@pytest.mark.parametrize("grid", [[8, 16], [16, 8, 1], [8, 16, 0], [0, 16, 1e-9]])
def test_a_margin_grid_is_checked(grid):
    with pytest.raises(InputError, match="margin_grid"):
        relmodels.get("shock_damage_self_healing", margin_grid=grid)


def drawn(system, point, seed=1):
    system, given = system.specialise(point)
    return system, Drawn(system, given, np.random.default_rng(seed))


def test_a_history_accounts_for_all_its_time():
    system, p = drawn(model(permanent_shocks="stream"), {})
    run = system.simulator(p, 300.0)
    for name in ("shock_interarrival", "permanent_interarrival"):
        assert sum(length for each, length, _ in run.periods if each == name) == pytest.approx(300)
    whole = [name for name, _, is_whole in run.periods if is_whole]
    assert whole.count("shock_damage") == whole.count("shock_interarrival")
    assert len(run.outages) == 5
    assert run.cost == 5 * 6000 - 50 * 300


SETTINGS = {
    "skewed": (
        ("indefinite", "none"),
        {
            "shock_interarrival": distribution("gamma", shape=0.6, rate=0.5),
            "shock_damage": distribution("lognormal", mu=1.5, sigma=0.7),
        },
    ),
    "ageing": (
        ("finite", "none"),
        {"shock_interarrival": distribution("erlang", k=2, rate=0.5), "threshold_slope": 2, "threshold_curvature": 0.6},
    ),
    "share": (("indefinite", "fraction"), {"healing_rate": 3, "permanent_prob": 0.45}),
    "finite share": (
        ("finite", "fraction"),
        {"shock_damage": distribution("normal", mean=8, sd=6), "threshold_slope": -1},
    ),
    "stream": (
        ("indefinite", "stream"),
        {"permanent_interarrival": distribution("deterministic", value=2.3), "healing_rate": 0.3},
    ),
    "finite stream": (
        ("finite", "stream"),
        {"shock_interarrival": distribution("inverse_gaussian", mean=1, shape=0.7)},
    ),
}
COMMON = {
    "shock_damage": distribution("gamma", shape=2, rate=0.25),
    "healing_rate": 0.15,
    "healing_duration": 3,
    "initial_threshold": 60,
    "threshold_curvature": 0.05,
    "alarm_margin": 18,
    "survival_target": 0.7,
    "replacement_delay": 1.5,
}


def simulated_lives(options, point, n, seed=1):
    _, p = drawn(model(), point, seed)
    rules = simulation.Rules(*options, "quantile")
    return np.array([simulation.cycle(rules, p, Run(1e9), 0.0) for _ in range(n)])


def measures_of(lives, delay):
    alarm, life, _, shocks = lives.T
    rest = life - alarm
    wait = 1.5 if delay == "fixed" else np.quantile(rest, 0.3, method="inverted_cdf")
    fails, length = np.mean(rest <= wait), np.mean(alarm + np.minimum(rest, wait))
    return {
        "mttf": life.mean(),
        "sd_lifetime": life.std(),
        "reliability(t=10)": np.mean(life > 10),
        "mean_shocks_to_failure": shocks.mean(),
        "mean_alarm_time": alarm.mean(),
        "mean_residual_life": rest.mean(),
        "residual_survival(t=2)": np.mean(rest > 2),
        "no_warning_prob": np.mean(rest == 0),
        "safe_delay": wait,
        "margin_averaged_delay": wait,
        "failure_prob": fails,
        "mean_cycle_length": length,
        "cost_rate": (5000 + 1000 * fails) / length - 50,
    }


@pytest.mark.slow
@pytest.mark.parametrize("setting", SETTINGS)
def test_every_measure_matches_the_simulation(setting):
    (healing, permanent), point = SETTINGS[setting][0], COMMON | SETTINGS[setting][1]
    lives = simulated_lives((healing, permanent), point, 8_000)
    for delay in ("quantile", "fixed"):
        options = {"healing": healing, "permanent_shocks": permanent, "delay": delay, "margin_grid": [18, 18, 1]}
        system = relmodels.get("shock_damage_self_healing", paths=16_384, **options)
        parts = [measures_of(part, delay) for part in np.split(lives, 25)]
        for key, value in measures_of(lives, delay).items():
            error = np.std([part[key] for part in parts], ddof=1) / 5
            assert system.evaluate(key, **point) == pytest.approx(value, abs=4.5 * error + 1e-3 * value), (delay, key)


@pytest.mark.slow
def test_a_long_history_costs_the_cost_rate():
    point = COMMON | {"failure_cost": 20_000}
    system, p = drawn(model(healing="finite", delay="fixed"), point)
    run, rate = (
        system.simulator(p, 2e5),
        functools.partial(model(healing="finite", delay="fixed", paths=32_768).evaluate, **point),
    )
    assert run.cost / 2e5 == pytest.approx(rate("cost_rate"), rel=0.025)
    assert len(run.outages) / 2e5 == pytest.approx(rate("failure_prob") / rate("mean_cycle_length"), rel=0.035)


@pytest.mark.slow
def test_the_simulation_has_the_exact_mean_life():
    point = {"healing_rate": 0.2, "initial_threshold": 60}
    lives = simulated_lives(("indefinite", "none"), poisson(**point), 8_000)[:, 1]
    assert lives.mean() == pytest.approx(exact_mttf(1, 10, **point), abs=4 * stats.sem(lives))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["permanent_prob", "healing_duration", "alarm_margin", "shock_damage.rate"])
def test_derivatives_are_those_of_wide_differences(name):
    system, point = model(healing="finite", permanent_shocks="fraction", delay="fixed", paths=131_072).specialise(
        COMMON
    )
    point |= {"permanent_prob": 0.4}
    for key in ("cost_rate", "mean_alarm_time"):
        down, up = system.evaluate(key, **point | {name: point[name] * np.array([0.9, 1.1])})
        assert system.sensitivity(key, wrt=name, **point) == pytest.approx((up - down) / (0.2 * point[name]), rel=0.1)


def test_the_example_study_has_what_its_measures_need(root):
    study = bayesrel.Study(root / "data/studies/shock_damage_self_healing.toml")
    assert [note.code for note in study.assumptions()].count("sampled_paths") == 1
