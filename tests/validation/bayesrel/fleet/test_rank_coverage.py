"""Rank intervals against simulated fleets whose true order is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import rankdata

import bayesrel

pytestmark = pytest.mark.slow

SITES, WINDOW = 20, 8_760


def fleet_of(rates, rng):
    """One unit at each site, whose repairs are lognormal with a sigma of 1.5."""
    rows = []
    for site, rate in enumerate(rates):
        times = np.cumsum(np.transpose([rng.exponential(1 / rate, 400), rng.lognormal(0.5, 1.5, 400)])).reshape(-1, 2)
        rows += [(site, *each) for each in times if each[0] < WINDOW]
    log = {"kind": "outages", "file": pd.DataFrame(rows, columns=["unit", "start", "end"]), "window": [0, WINDOW]}
    study = {"model": {"name": "repairable_unit"}, "measures": ["availability"], "draws": 400, "alpha": [1]}
    table = bayesrel.run_fleet(study | {"logs": [log]}, by="unit", workers=1).summary()
    return table.set_index(table.index.astype(int)).sort_index()


def test_identical_sites_with_long_tailed_repairs_are_seldom_placed_in_the_worse_half():
    rng = np.random.default_rng(0)
    tables = [fleet_of(np.full(SITES, 1 / 300), rng) for _ in range(25)]
    assert np.mean([(each["rank_to"] <= SITES // 2).any() for each in tables]) <= 0.08


def test_rank_intervals_cover_where_sites_differ():
    rng, covered = np.random.default_rng(1), []
    for _ in range(15):
        rates = rng.lognormal(-np.log(300), 0.6, SITES)
        table, truth = fleet_of(rates, rng), rankdata(-rates)
        covered += ((table["rank_from"] <= truth[table.index]) & (truth[table.index] <= table["rank_to"])).tolist()
    assert np.mean(covered) >= 0.93
