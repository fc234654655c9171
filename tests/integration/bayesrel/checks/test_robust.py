import fitting
import numpy as np
import pandas as pd
import pytest

import bayesrel
import relmodels
from bayesrel.inference import asymptotic

UNIT = relmodels.get("repairable_unit")


def uneven_fleet(rng, units=40, window=1_000):
    """Units whose rates vary by a gamma of shape 1, with lognormal repairs that vary twice as much as their mean."""
    rows = []
    for unit, rate in enumerate(rng.gamma(1, 0.005, units)):
        starts = np.sort(rng.uniform(0, window, rng.poisson(rate * window)))
        rows += [(unit, start, start + rng.lognormal(-3 - 0.805, 1.269)) for start in starts]
    frame = pd.DataFrame(rows, columns=["unit", "start", "end"])
    return {"kind": "outages", "file": frame, "fleet_size": units, "window": [0, window]}


def test_intervals_widen_around_the_same_estimate(unit_study):
    log = uneven_fleet(np.random.default_rng(0))
    plain, robust = (
        unit_study(["availability"], logs=[log], robust=each, draws=20_000).to_dict() for each in (False, True)
    )
    for name, estimates in robust["parameters"].items():
        before = plain["parameters"][name]
        assert estimates["evidence"] == before["evidence"]
        assert estimates["asymptotic"]["estimate"] == pytest.approx(before["asymptotic"]["estimate"])
        assert estimates["dispersion"] > 2
        assert estimates["asymptotic"]["se"] == pytest.approx(
            before["asymptotic"]["se"] * estimates["dispersion"] ** 0.5
        )
        assert estimates["bayes"]["sd"] == pytest.approx(estimates["asymptotic"]["se"], rel=0.05)
        assert estimates["exact"] is None
    assert "intervals_widened" in {note["code"] for note in robust["notes"]}


def test_one_total_cannot_be_widened(unit_study):
    result = unit_study(parameters={"failure_rate": {"events": 9, "exposure": 90}}, robust=True, draws=1000)
    assert [note.code for note in result.notes if note.level == "warning"] == ["not_widened"]


def test_logs_that_disagree_are_flagged_and_widened(unit_study):
    logs = [
        {"kind": "counts", "file": pd.DataFrame({"events": [n], "exposure": [100]}), "parameter": "failure_rate"}
        for n in (10, 90)
    ]
    assert "overdispersed" in {note.code for note in unit_study(logs=logs, robust=False, draws=1000).notes}
    low, high = unit_study(logs=logs, draws=1000).to_dict()["parameters"]["failure_rate"]["bayes"]["eti"]
    assert low < 0.1 < 0.9 < high


@pytest.mark.slow
def test_widened_intervals_cover_where_plain_ones_do_not():
    rng, truth, covered = np.random.default_rng(1), 0.005 * np.exp(-3), {False: [], True: []}
    for _ in range(600):
        log = uneven_fleet(rng)
        for robust, found in covered.items():
            fits = fitting.fits(bayesrel.Study({"model": UNIT, "logs": [log], "robust": robust}))
            low, high = asymptotic.intervals(
                asymptotic.estimate_measure(UNIT, "unavailability", fits, {}), 0.95, (0, 1)
            )["interval"]
            found.append(low < truth < high)
    print({robust: np.mean(found) for robust, found in covered.items()})
    assert np.mean(covered[False]) < 0.75
    assert 0.93 < np.mean(covered[True]) < 0.99
