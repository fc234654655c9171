"""What every model in the catalogue must do. A new one is taken in by being listed there.

The quick tests take each model at the small size that its page draws, and of the measures that all chains share only
a few; of a model that is no chain, one. The slow ones take the default size, and every measure.
"""

import functools
import json
import pickle
import re

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest

import bayesrel
import relmodels
from fuzzyrel import Trapezoid, propagate
from relmodels import InputError
from relmodels.catalogue import describe, sketch
from relmodels.markov.measures import usual_measures
from relmodels.measures import MAINTAINED

COPULA = "k_out_of_n_series_copula_repair"
DAMAGE = "shock_damage_self_healing"
COUNT = "shock_count_healing"
SHORT = {"interventions_per_heal": [1, 2], "stage_thresholds": [1, 2], "failure_threshold": 4}
# Forms of a model that take another path through the code, by structure and distributions.
OTHER_FORMS = {
    "transforms": (
        COPULA,
        {"restoration": "copula_hazard", "variant": "lumped"},
        {"repair_time": {"dist": "weibull", "shape": 2, "scale": 1}},
    ),
    "fixed times": (COPULA, {"n_units_1": 6, "n_units_2": 7}, {"repair_time": {"dist": "deterministic", "value": 0.7}}),
    "published": (COPULA, {"variant": "published"}, {}),
    "branches": (
        "deteriorating_spares_phase_type_repair",
        {"n_operating": 2, "n_standby": 1},
        {"repair_time": {"dist": "hyperexponential", "probs": [0.8, 0.2], "rates": [120, 30]}},
    ),
    "policy": ("two_stage_hierarchical_repair", {"n_operating": 2, "n_standby": 1}, {}),
    "second stream": (
        DAMAGE,
        {"healing": "finite", "permanent_shocks": "stream", "margin_grid": [10, 14, 2]},
        {"shock_interarrival": {"dist": "inverse_gaussian", "mean": 1, "shape": 2}, "permanent_interarrival.scale": 2},
    ),
    "lasting share": (
        DAMAGE,
        {"healing": "finite", "permanent_shocks": "fraction", "delay": "fixed"},
        {"shock_damage": {"dist": "lognormal", "mu": 2.2, "sigma": 0.4}},
    ),
    "counted at full size": (COUNT, SHORT | {"policy": "impact_count", "impact_limit": 9}, {}),
    "delayed at full size": (
        COUNT,
        SHORT | {"policy": "stage2_delay"},
        {"shock_interarrival": {"dist": "hyperexponential", "probs": [0.6, 0.4], "rates": [2, 0.5]}, "stage2_delay": 2},
    ),
    "inspected at full size": (
        COUNT,
        SHORT | {"policy": "inspection", "variant": "published"},
        {"intervention_interarrival": {"dist": "lognormal", "mu": 0.3, "sigma": 0.6}, "first_inspection_interval": 2},
    ),
}
SLOW_FORMS = (
    "transforms",
    "published",
    "fixed times",
    "second stream",
    "lasting share",
    *(name for name in OTHER_FORMS if "full" in name),
)
# An estimate from sampled paths has a tiny kink wherever one of them changes course, so its differences take less.
STEPS = {DAMAGE: 1e-8}
# In place of defaults at which a probability is 0 or 1. This unit fails near the time 2.5, of shocks and of age.
POINTS = {
    DAMAGE: {
        "initial_threshold": 28,
        "threshold_curvature": 0.8,
        "alarm_margin": 16,
        "shock_damage.shape": 2,
        "survival_target": 0.7,
        "healing_rate": 0.2,
        "healing_duration": 1,
    },
    COUNT: {"shock_interarrival.scale": 0.15, "intervention_interarrival.rate": 8},
}
COUNTS = {f"{COUNT} at full size": {"stage1_shocks_exceed": 12, "stage1_survival": 1.7}}
MODELS = [
    *relmodels.names(),
    *(pytest.param(name, marks=[pytest.mark.slow] if name in SLOW_FORMS else []) for name in OTHER_FORMS),
    *(pytest.param(f"{name} at full size", marks=pytest.mark.slow) for name in relmodels.names()),
]


@functools.cache
def built(name, structure):
    return relmodels.get(name, **json.loads(structure))


@functools.cache
def instance(model):
    """The system, a point well inside its parameters' ranges, and the measures to try."""
    name, _, full = model.partition(" at full")
    if model in OTHER_FORMS:
        name, structure, times = OTHER_FORMS[model]
        system, given = relmodels.get(name, **structure).specialise(times)
    else:
        system, given = (relmodels.get(name) if full else sketch(describe(name))), {}
    point, given = {}, (POINTS.get(name, {}) if name != COUNT or model not in OTHER_FORMS else {}) | given
    for key, parameter in system.parameters.items():
        value = given.get(key, parameter.default or 0.4)
        point[key] = 0.93 * value if parameter.kind == "probability" else 1.07 * value
    shared = set(usual_measures()) - {"mttf", "availability", "reliability"} | {"life_quantile"}
    keys = [
        f"{each.name}(t={0.3 if each.t_is_share else COUNTS.get(model, {}).get(each.name, 2.5)})"
        if each.takes_t
        else each.name
        for each in system.measures.values()
        if full or each.name.removeprefix(MAINTAINED) not in shared
    ]
    return system, point, keys if full or not system.simulator else keys[:1]


def test_reference_case(reference_cases):
    case = reference_cases
    system, arguments = (
        built(case["model"], json.dumps(case["structure"])),
        {"t": case["t"], "parameters": case["params"]},
    )
    if match := re.fullmatch(r"(.+?)(_relative)?_sensitivity", case["measure"]):
        value = system.sensitivity(match[1], wrt=case["wrt"], relative=bool(match[2]), **arguments)
    else:
        value = system.evaluate(case["measure"], **arguments)
    assert value == pytest.approx(case["value"], rel=case["rtol"], abs=0)


@pytest.mark.parametrize("model", MODELS)
def test_gradients_match_finite_differences_and_a_batch_equals_a_loop(model):
    system, point, keys = instance(model)
    for key in keys:
        names, step = system.required_parameters(key), STEPS.get(system.name, 1e-4)
        if not names:  # such as the probability of a failure where nothing is replaced before one
            assert system.gradient(key, point) == (system.evaluate(key), {})
            continue
        steps = 1 + step * np.concatenate([np.eye(len(names)), -np.eye(len(names))])
        batch = {name: point[name] * steps[:, i] for i, name in enumerate(names)}
        values, (value, slopes) = system.evaluate(key, parameters=batch), system.gradient(key, point)
        loop = [system.evaluate(key, parameters={name: each[i] for name, each in batch.items()}) for i in (0, 1, -1)]
        np.testing.assert_allclose(values[[0, 1, -1]], loop, rtol=1e-10, err_msg=key)
        differences = (values[: len(names)] - values[len(names) :]) / (2 * step) / value
        np.testing.assert_allclose(
            [slopes[name] * point[name] / value for name in names], differences, rtol=1e-4, atol=1e-7, err_msg=key
        )


@pytest.mark.parametrize("model", MODELS)
def test_a_measure_serves_in_a_pymc_model(model):
    system, point, keys = instance(model)
    for key in keys[:2] if "full" in model else keys[:1]:
        names = system.required_parameters(key)[:3]
        with pm.Model() as graph:
            values = point | {name: pm.LogNormal(name, np.log(point[name]), 0.01) for name in names}
            pm.Normal(
                "seen",
                system.measure(key, parameters=values) / system.evaluate(key, parameters=point),
                0.1,
                observed=1.05,
            )
        function = graph.logp_dlogp_function(ravel_inputs=True, **({} if "full" in model else {"mode": "FAST_COMPILE"}))
        function.set_extra_values({})
        height, gradient = function(np.log([point[name] for name in names]))
        assert np.isfinite([height, *gradient]).all()
        assert np.abs(gradient).max() > 1e-12


@pytest.mark.parametrize("model", [pytest.param(m, marks=pytest.mark.slow) if m == DAMAGE else m for m in MODELS])
def test_a_fuzzy_cut_holds_sampled_points_of_its_box(model):
    system, point, keys = instance(model)
    key, rng = keys[0], np.random.default_rng(0)
    numbers = {
        name: Trapezoid(*point[name] * np.array([0.95, 0.98, 1.02, 1.05]))
        for name in system.required_parameters(key)[:5]
    }
    fuzzy = propagate(system, key, alpha=[0, 0.5], parameters=point | numbers)
    for alpha, lower, upper in zip(fuzzy.alpha, fuzzy.lower, fuzzy.upper, strict=True):
        values = system.evaluate(
            key, parameters=point | {name: rng.uniform(*each.cut(alpha), 50) for name, each in numbers.items()}
        )
        assert lower <= values.min() <= values.max() <= upper


@pytest.mark.parametrize("model", MODELS)
def test_values_out_of_range_are_refused(model):
    system, point, keys = instance(model)
    for name, parameter in system.parameters.items():
        low, high = parameter.bounds
        for value in [np.nan, np.inf, *np.extract(np.isfinite([low, high]), [low - 0.1, high + 0.1])]:
            with pytest.raises(InputError, match=re.escape(name)):
                system.evaluate(keys[0], parameters=point | {name: value})


STANDARD = ("mttf", "availability", "reliability(t=2.5)")


@pytest.mark.parametrize("name", relmodels.names())
def test_it_has_the_standard_measures(name):
    assert {"mttf", "reliability", "availability", "unavailability", "life_quantile"} <= set(
        relmodels.get(name).measures
    )


@pytest.mark.parametrize(
    ("model", "key"),
    [
        pytest.param(name, key, marks=[] if (name, key) == ("k_out_of_n", "mttf") else pytest.mark.slow)
        for name in relmodels.names()
        for key in STANDARD
    ],
)
def test_a_standard_measure_serves_everywhere(model, key):
    """Its value, gradient, PyMC graph, fuzzy cut, sweep and pickle all tell of one function."""
    system, point, _ = instance(model)
    slopes = system.sensitivities(key, relative=True, parameters=point)
    name = max(slopes, key=lambda each: abs(slopes[each]))
    others, step = {each: value for each, value in point.items() if each != name}, STEPS.get(model, 1e-4)
    grid = point[name] * np.array([0.98, 1 - step, 1, 1 + step, 1.02])
    values = np.array([system.evaluate(key, parameters=others | {name: each}) for each in grid])
    assert 0 < values[2] < (np.inf if key == "mttf" else 1)
    assert slopes[name] == pytest.approx((values[3] - values[1]) / (2 * step) / values[2], rel=1e-3)

    with pm.Model() as graph:
        pm.Deterministic("value", system.measure(key, parameters=others | {name: pm.Flat("x")}))
    outputs = [graph["value"], pt.grad(graph["value"], graph["x"])]
    value, slope = pytensor.function([graph["x"]], outputs, mode="FAST_COMPILE")(point[name])
    assert (value, slope * point[name] / value) == pytest.approx((values[2], slopes[name]), rel=1e-9)

    fuzzy = propagate(system, key, alpha=[0, 1], parameters=others | {name: Trapezoid(*grid[[0, 2, 2, 4]])})
    assert (fuzzy.lower[0], fuzzy.lower[1], fuzzy.upper[0]) == pytest.approx(sorted(values[::2]), rel=1e-6)

    table = bayesrel.sweep(system, {name: grid}, [key], parameters=others)
    np.testing.assert_allclose(table[key], values, rtol=1e-10)

    assert pickle.loads(pickle.dumps(system)).evaluate(key, parameters=point) == values[2]  # noqa: S301


@pytest.mark.parametrize(
    "model",
    [
        pytest.param(name, marks=[] if name in ("general_unit", "k_out_of_n") else pytest.mark.slow)
        for name in relmodels.names()
    ],
)
def test_an_impossible_tensor_gives_nan(model):
    system, point, _ = instance(model)
    for key in STANDARD:
        names = system.required_parameters(key)
        tensors = {name: pt.dscalar(name) for name in names}
        function = pytensor.function(
            list(tensors.values()), system.measure(key, parameters=tensors), mode="FAST_COMPILE"
        )
        with np.errstate(all="ignore"):
            assert function(*(point[name] for name in names)) == pytest.approx(system.evaluate(key, parameters=point))
            for name in names:
                low, high = system.parameters[name].bounds
                for value in [np.nan, np.inf, *np.extract(np.isfinite([low, high]), [low - 0.1, high + 0.1])]:
                    assert np.isnan(function(*((point | {name: value})[each] for each in names))), (key, name, value)


@pytest.mark.slow
@pytest.mark.parametrize("model", relmodels.names())
def test_quantiles_and_ages_agree_with_the_reliability(model):
    system, point, _ = instance(model)
    for prefix in ("", MAINTAINED) if f"{MAINTAINED}reliability" in system.measures else ("",):
        age, median = system.evaluate(f"{prefix}life_quantile", t=[0.1, 0.5], parameters=point)
        assert system.evaluate(f"{prefix}reliability", t=[age, median], parameters=point) == pytest.approx([0.9, 0.5])
        further = system.evaluate(f"{prefix}reliability(age={age})", t=median - age, parameters=point)
        assert further == pytest.approx(0.5 / 0.9)
