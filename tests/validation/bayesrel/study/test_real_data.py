"""Field data against their published answers, or answers recomputed by other means."""

import tomllib

import fitting
import numpy as np
import pytest

import bayesrel
from bayesrel.inference.asymptotic import intervals


@pytest.fixture
def example(root, monkeypatch):
    monkeypatch.chdir(root / "data")
    return lambda name, **keys: bayesrel.run(tomllib.loads((root / f"data/{name}.toml").read_text()) | keys).to_dict()


def estimates(result, key="estimate"):
    return [each["asymptotic"][key] for each in result["parameters"].values() if "asymptotic" in each]


def codes(result):
    return {note["code"] for note in result["notes"]}


def test_pooled_pumps(example):
    result = example("pumps_pooled")
    means = [0.059818, 0.101826, 0.089242, 0.115788, 0.601338, 0.609388, 0.892536, 0.892536, 1.586312, 1.989835]
    sds = [0.025198, 0.079449, 0.037577, 0.030258, 0.316011, 0.137529, 0.724420, 0.724420, 0.769518, 0.424987]
    found = [group["parameters"]["failure_rate"] for group in result["groups"].values()]
    found += [result["parameters"][f"failure_rate.{key}"] for key in ("shape", "rate")]
    for each, mean, sd in zip(found, [*means, 0.697169, 0.926807], [*sds, 0.270775, 0.542821], strict=True):
        assert (each["bayes"]["mean"], each["bayes"]["sd"]) == pytest.approx((mean, sd), abs=0.06 * sd)


def test_valve_seats(example):
    result = example("valve_seats")
    rate = result["parameters"]["failure_rate"]
    assert rate["evidence"] == {"events": 48, "exposure": 25_363}
    assert rate["exact"]["interval"] == pytest.approx([0.00139540, 0.00250921], abs=1e-8)
    curve = next(each for each in result["checks"] if each["code"] == "trend")["mean_cumulative"]
    assert np.interp([377, 586, 653], curve["time"], curve["value"]) == pytest.approx([0.659, 1.014, 1.543], abs=5e-4)
    assert result["logs"][0]["rows"]["identical"] == 2


def test_cracks(example):
    result = example("turbine_part_cracks", draws=1000)
    (shape, scale), errors = estimates(result), estimates(result, "se")
    assert (shape, scale, result["fits"][0]["log_likelihood"]) == pytest.approx(
        (1.484768, 2182.004, -309.6312), rel=1e-6
    )
    assert [errors[0] / shape, errors[1] / scale] == pytest.approx([0.0987, 0.0744], abs=5e-5)
    assert result["parameters"]["lifetime.shape"]["bayes"]["median"] == pytest.approx(shape, abs=0.3 * errors[0])


def test_transformers(example):
    result = example("power_transformers", draws=1000)
    shape, scale = estimates(result)
    assert (shape, 1 / scale, result["fits"][0]["log_likelihood"]) == pytest.approx(
        (3.465972, 0.01227849, -1698.2428), rel=1e-6
    )
    # Before age 20 there are 12 failures where the Weibull expects 3.8, and from 40 to 50, 52 where it expects 73.
    assert {note["code"] for note in result["notes"] if note["level"] == "warning"} - {"high_r_hat"} == {"poor_fit"}


@pytest.mark.parametrize(("fleet", "availability"), [({"fleet_size": 400}, 0.976852), ({}, 0.959916)])
def test_gpu_faults(unit_study, check_data, fleet, availability):
    log = {"kind": "events", "file": check_data / "gpu_cluster_fault_trace.json", "window": [0, 348.9798]} | fleet
    result = unit_study(["availability"], logs=[log], time_unit="day", draws=1000).to_dict()
    assert result["measures"]["availability"]["asymptotic"]["estimate"] == pytest.approx(availability, abs=1e-6)
    assert (result["logs"][0]["faults"], result["logs"][0]["outages"]) == (584, 582)
    assert ("fleet_size_guessed" in codes(result)) == (not fleet)
    if fleet:
        assert estimates(result) == pytest.approx([0.00426810, 0.180112], rel=3e-6)
        assert {"not_exponential", "overdispersed"} <= codes(result)


PANEL = {
    (1, 2): (0.127874, 0.11136, 0.14684),
    (1, 4): (0.042485, 0.03410, 0.05293),
    (2, 1): (0.225102, 0.16754, 0.30246),
    (2, 3): (0.342596, 0.27317, 0.42967),
    (2, 4): (0.040266, 0.01133, 0.14313),
    (3, 2): (0.130624, 0.07952, 0.21458),
    (3, 4): (0.306460, 0.23821, 0.39426),
}


def panel(folder, exact):
    transitions = [{"from": a, "to": b, "rate": f"q{a}{b}"} for a, b in PANEL]
    log = {"kind": "states", "file": folder / "cav_panel.csv", "observed": "visits", "exact": exact}
    return {
        "time_unit": "year",
        "measures": ["mttf"],
        "model": {"initial": 1, "down": [4], "transitions": transitions},
        "logs": [log],
    }


def test_the_panels_estimates(check_data):
    fit = fitting.optima(bayesrel.Study(panel(check_data, [4])))[0].fit
    assert list(fit.point.values()) == pytest.approx([each[0] for each in PANEL.values()], abs=1e-6)
    found = [intervals(each, 0.95, (0, np.inf))["interval"] for each in fit.estimates.values()]
    np.testing.assert_allclose(found, [each[1:] for each in PANEL.values()], atol=2e-5)
    assert -2 * fit.log_likelihood == pytest.approx(3968.79788, abs=1e-5)


@pytest.mark.slow
def test_panel_data(check_data):
    result = bayesrel.run(panel(check_data, [4])).to_dict()
    assert estimates(result) == pytest.approx([each[0] for each in PANEL.values()], abs=1e-6)
    np.testing.assert_allclose(estimates(result, "interval"), [each[1:] for each in PANEL.values()], atol=2e-5)
    assert -2 * result["fits"][0]["log_likelihood"] == pytest.approx(3968.79788, abs=1e-5)
    for each in result["parameters"].values():
        assert each["bayes"]["median"] == pytest.approx(
            each["asymptotic"]["estimate"], abs=0.6 * each["asymptotic"]["se"]
        )


@pytest.mark.parametrize(("exact", "deviance"), [([4], 4908.816768), ([], 4833.006406)])
def test_the_panel_at_fixed_rates(check_data, exact, deviance):
    rates = dict(zip((f"q{a}{b}" for a, b in PANEL), [0.25, 0.25, 0.166, 0.166, 0.166, 0.25, 0.25], strict=True))
    result = bayesrel.run(panel(check_data, exact) | {"parameters": rates}).to_dict()
    assert -2 * result["fits"][0]["log_likelihood"] == pytest.approx(deviance, abs=1e-5)
    assert "evidence_unused" in codes(result)
