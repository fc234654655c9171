"""Lives under a policy and lives of compositions, against closed forms and against other solvers."""

import math

import numpy as np
import pytest
from scipy.integrate import quad, simpson

import relmodels
from relmodels import DefaultsWarning, MarkovChain, TimedMove

pytestmark = pytest.mark.filterwarnings("error::relmodels.AccuracyWarning")

UNIT = relmodels.get("general_unit")


def test_age_replacement():
    values = {"lifetime.shape": 3.5, "lifetime.scale": 80, "replacement_age": 44}
    keys = ["mttf", "reliability(t=80)"]
    assert [UNIT.evaluate(key, parameters=values) for key in keys] == pytest.approx([71.98, 0.3679], rel=1e-4)
    followed = [UNIT.evaluate(UNIT.under_policy(key), parameters=values) for key in keys]
    assert followed == pytest.approx([369.0, 0.8315], rel=2e-4)


def test_two_weibull_units_in_parallel():
    pair = relmodels.parallel({"a": UNIT, "b": UNIT})
    assert pair.evaluate("reliability(t=1000)") == pytest.approx(1 - (1 - math.exp(-1)) ** 2)
    assert pair.evaluate("mttf") == pytest.approx(1000 * math.gamma(1.5) * (2 - 2**-0.5), rel=1e-8)
    assert list(pair.caveats(["mttf"])) == ["repairs_ignored"]
    assert not pair.caveats(["availability"])
    with pytest.warns(DefaultsWarning, match="repairs"):
        pair.evaluate("mttf", parameters={"a.repair_time.rate": 1} | {f"{each}.lifetime.scale": 9 for each in "ab"})


@pytest.mark.slow
@pytest.mark.parametrize(("needed", "count"), [(1, 2), (2, 3), (1, 12), (7, 12)])
def test_unlike_general_lives(needed, count):
    shapes, scales = np.geomspace(0.5, 9, count), np.geomspace(1, 300, count)
    values = {f"part{i + 1}.lifetime.shape": shape for i, shape in enumerate(shapes)}
    values |= {f"part{i + 1}.lifetime.scale": scale for i, scale in enumerate(scales)}

    def lasts(t):
        counts = np.ones(1)
        for each in np.exp(-((t / scales) ** shapes)):
            counts = np.convolve(counts, [1 - each, each])
        return counts[needed:].sum()

    expected = quad(lambda x: lasts(math.exp(x)) * math.exp(x), -25, 9, points=np.log(scales), limit=500)[0]
    system = relmodels.k_out_of_n(needed, [UNIT] * count)
    assert system.evaluate("mttf", parameters=values) == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
def test_a_series_takes_the_life_that_each_parts_mttf_describes():
    group, unit = relmodels.get("inspected_k_out_of_n_competing_modes"), relmodels.get("repairable_unit")
    times = np.linspace(0, 150, 30_001)
    expected = simpson(group.evaluate("maintained_reliability", t=times) * np.exp(-0.1 * times), x=times)
    for parts in ({"group": group}, {"group": relmodels.series([group])}):
        system = relmodels.series(parts | {"unit": unit})
        for key in ("mttf", "maintained_mttf"):
            assert system.evaluate(key, parameters={"unit.failure_rate": 0.1}) == pytest.approx(expected, rel=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("repair_rate", [0.5, 30, 1e3, 1e5])
def test_a_cold_spare_against_its_chain_of_phases(repair_rate):
    def moves(state, p):
        if state != "down":
            yield TimedMove("one" if state == "both" else "down", p.lifetime)
        if state == "one":
            yield TimedMove("both", p.repair_time)

    times = {
        "lifetime": {"dist": "erlang", "k": 2, "rate": 1},
        "repair_time": {"dist": "erlang", "k": 3, "rate": repair_rate},
    }
    chain, pair = (
        MarkovChain(moves, initial="both", down=["down"], distributions=times),
        relmodels.get("cold_standby_general_times"),
    )
    mean = chain.evaluate("mttf")
    assert pair.evaluate("mttf", **times) == pytest.approx(mean, rel=1e-8)
    t = np.r_[0, 0.1, 1, 10, mean * np.geomspace(1e-3, 10, 9)]
    np.testing.assert_allclose(
        pair.evaluate("unreliability", t=t, **times), chain.evaluate("unreliability", t=t), rtol=2e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "structure", "values"),
    [
        ("inspected_k_out_of_n_degraded_state", {}, {"inspection_interval": 1}),
        ("inspected_k_out_of_n_degraded_state", {}, {"failure_rate": 1e-6, "inspection_interval": 24}),
        (
            "inspected_k_out_of_n_degraded_state",
            {"n_units": 40, "degraded_at": 5, "failed_at": 9},
            {"failure_rate": 1e-3},
        ),
        ("sequential_inspection_degradation_shock", {}, {}),
        (
            "sequential_inspection_degradation_shock",
            {},
            {"degradation_rate": 1e-4, "shock_rate": 0, "inspection_interval": 0.1},
        ),
        ("periodic_inspection_downtime_threshold", {}, {"downtime_threshold": 0}),
        ("periodic_inspection_downtime_threshold", {}, {"downtime_threshold": 0.6}),
        ("periodic_inspection_downtime_threshold", {}, {"downtime_threshold": 9, "failure_rate": [1e-3, 1e-4]}),
        ("imperfect_inspection_mixed_failures", {}, {"lifetime.scale": 5e4, "false_alarm_prob": 0.2}),
        ("imperfect_inspection_mixed_failures", {}, {"false_alarm_prob": 0}),
        ("calendar_inspection_competing_modes", {}, {}),
    ],
)
def test_the_reliability_integrates_to_the_mean(name, structure, values):
    system = relmodels.get(name, **structure)
    mean = system.evaluate("maintained_mttf", parameters=values)
    times = mean * np.linspace(0, 4, 401) ** 2
    area = simpson(system.evaluate("maintained_reliability", t=times, parameters=values), x=times)
    assert area == pytest.approx(mean, rel=2e-4)
