import numpy as np
import pytest
from messages import naming
from scipy import stats

from bayesrel import InputError, plots
from bayesrel.study.recording import curves, time_grid

RATE = {"events": 10, "exposure": 1e4}


def test_the_bands_are_the_exact_ones(unit_study):
    result = unit_study(parameters={"failure_rate": RATE, "repair_rate": 0.5}, draws=2000, interval=0.9)
    rows, posterior = result.curves().query("t > 0"), stats.gamma(10.5, scale=1e-4)
    life, up = (rows[rows.measure == name] for name in curves.MEASURES)
    for column, share in (("lower", 0.95), ("median", 0.5), ("upper", 0.05)):
        rates = -np.log(life[column]) / life.t
        np.testing.assert_allclose(posterior.cdf(rates), share, atol=4 * np.sqrt(share * (1 - share) / 2000))
        rate = rates.iloc[0]
        np.testing.assert_allclose(1 - up[column], rate / (rate + 0.5) * -np.expm1(-(rate + 0.5) * up.t), rtol=1e-3)
    assert 0.005 < life["median"].iloc[-1] < 0.05
    assert 5 < 0.5 * up.t.max() < 20  # repair times, by which it has settled


def test_the_fuzzy_bars_are_the_support(unit_study):
    curve = unit_study(parameters={"failure_rate": {"fuzzy": [1, 2, 3, 4]}}, draws=200).plot_data.curves["reliability"]
    assert len(curve.cut_times) == 5
    np.testing.assert_allclose(curve.support, -np.expm1(-np.outer(curve.cut_times, [1, 4])))


def test_a_default_never_stands_in_for_a_parameter(unit_study):
    result = unit_study(parameters={"failure_rate": RATE}, draws=200)
    assert set(result.curves().measure) == {"reliability"}
    with pytest.raises(InputError, match=naming("point_availability", '"repair_rate"')):
        plots.availability(result)


@pytest.mark.parametrize(("cost", "draws"), [(1e-3, 160), (1.0, 0)])
def test_an_expensive_curve_takes_fewer_draws_or_none(unit_study, monkeypatch, cost, draws):
    result = unit_study(parameters={"failure_rate": RATE}, draws=2000)
    monkeypatch.setattr(result.plot_data.case.system, "cost", lambda _: cost)
    curve = result.plot_data.curves["reliability"]
    assert curve.draws == pytest.approx(draws, rel=0.3)
    assert bool(curve.band) != any("no band" in each for each in curve.notes)


def test_a_model_that_refuses_the_draws_still_has_its_line(unit_study, monkeypatch):
    result = unit_study(parameters={"failure_rate": RATE}, draws=200)
    evaluate = result.plot_data.case.system.evaluate

    def refusing(measure, *, parameters, t=None):
        if np.ndim(parameters["failure_rate"]) or np.max(t if t is not None else 0) > 500:
            raise InputError("too stiff.")
        return evaluate(measure, t=t, parameters=parameters)

    monkeypatch.setattr(result.plot_data.case.system, "evaluate", refusing)
    curve = result.plot_data.curves["reliability"]
    assert 300 < curve.times[-1] <= 500
    assert curve.notes == ["The line is at the parameters' medians, and has no band: too stiff."]


def test_a_life_far_beyond_the_mission_is_shown_over_the_mission(unit_study):
    assert unit_study(["reliability(t=1000)"], {"failure_rate": 1e-9}).curves().t.max() == 2000


@pytest.mark.parametrize("period", [1, 30, 50, 180, 0.37])
@pytest.mark.parametrize("start", [1e3, 1e6])
def test_teeth_are_not_hidden_by_the_spacing_of_the_times(period, start):
    def saw(t):
        return t % period / period / 100

    end = time_grid.end_of_change(saw, start, 201)
    assert 2 * period < end < 8 * period
    times, values, missed = time_grid.telling_times(saw, end, 201, 45)
    assert missed < 0.01
    assert np.count_nonzero(np.diff(values) < 0) == times[-1] // period
