"""The default 95% intervals and forecasts on the outage logs of real computing systems. `-s` prints the figures."""

import numpy as np
import pandas as pd
import pytest

import bayesrel
from bayesrel.inference.fit import FitOptions, fit
from bayesrel.study.forecasting.forecast import Forecaster

pytestmark = pytest.mark.slow

MONTH = 730.0


@pytest.fixture
def systems(check_data):
    return list(pd.read_csv(check_data / "lanl_outages.csv").groupby("system"))


def study_of(rows, size, window, **keys):
    rows = rows.loc[(rows["start"] <= window[1]) & (rows["end"] >= window[0]), ["unit", "start", "end"]]
    log = {"kind": "outages", "file": rows, "fleet_size": int(size), "window": window}
    return bayesrel.Study({"model": {"name": "repairable_unit"}, "measures": [], "logs": [log]} | keys)


def totals(study):
    return [each.total for each in study.readings[0].observations]


def posterior_of(study):
    return fit([study.model], FitOptions(draws=4000))[0]


def summary(trials):
    frame = pd.DataFrame(trials, columns=["system", "robust", "name", "low", "high", "truth"])
    frame["covered"], frame["ratio"] = frame["truth"].between(frame["low"], frame["high"]), frame["high"] / frame["low"]
    found = frame.groupby(["robust", "name"]).agg(
        n=("ratio", "size"), coverage=("covered", "mean"), ratio=("ratio", "median")
    )
    by_system = frame.groupby(["robust", "name", "system"])["covered"].agg(["mean", "size"])
    print(found, by_system.sort_values("mean").groupby(["robust", "name"]).head(2).sort_index(), sep="\n")
    return found


def test_a_subset_of_units_covers_its_fleet(systems):
    rng, trials = np.random.default_rng(1), []
    for name, rows in systems:
        size, window = rows["fleet_size"].iloc[0], [0, rows["end"].max()]
        if size < 40:
            continue
        rows = rows.assign(unit=pd.factorize(rows["unit"])[0])
        failing, repairing = (each.events / each.size for each in totals(study_of(rows, size, window)))
        truths = {"failure_rate": failing, "repair_rate": repairing, "unavailability": failing / (failing + repairing)}
        for share in [4, 8] * 15:
            part = rows[rows["unit"].isin(rng.permutation(size)[: size // share])]
            for robust in ("auto", False) if len(part) >= 5 else ():
                draws = dict(posterior_of(study_of(part, size // share, window, robust=robust)).draws)
                draws["unavailability"] = draws["failure_rate"] / (draws["failure_rate"] + draws["repair_rate"])
                for key, truth in truths.items():
                    trials.append((name, str(robust), key, *np.quantile(draws[key], [0.025, 0.975]), truth))
    found = summary(trials)
    assert (found.loc["auto", "coverage"] >= 0.9).all()
    assert found.loc[("auto", "unavailability"), "ratio"] <= 21


def test_six_months_are_forecast_from_the_twelve_before(systems):
    trials = []
    for name, rows in systems:
        size = rows["fleet_size"].iloc[0]
        for now in np.arange(12 * MONTH, rows["end"].max() - 6 * MONTH, 3 * MONTH):
            failures, repairs = totals(study_of(rows, size, [now, now + 6 * MONTH]))
            for robust in ("auto", False):
                study = study_of(rows, size, [now - 12 * MONTH, now], robust=robust, forecast=6 * MONTH)
                if totals(study)[1].events < 5:
                    continue
                found = Forecaster(study, study.system, posterior_of(study)).totals(study.plan.table.forecast)
                for key, truth in (("failures", failures.events), ("downtime", repairs.size)):
                    trials.append((name, str(robust), key, *np.add([*found[key]["eti"], truth], 0.5)))
    found = summary(trials)
    assert (found.loc["auto", "coverage"] >= 0.88).all()
    assert found.loc[("auto", "failures"), "ratio"] <= 6.8
