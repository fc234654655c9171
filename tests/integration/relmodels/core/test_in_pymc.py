import numpy as np
import pymc as pm
import pytest

import relmodels


@pytest.mark.filterwarnings("error:Numba will use object mode")
@pytest.mark.slow
def test_nuts_through_the_measures_in_a_users_model():
    """The likelihood itself is made of measures, so NUTS needs their gradients. Quadrature gives the answer."""
    plant = relmodels.get("warm_standby")
    with pm.Model():
        rate = pm.Gamma("rate", 2, 4)
        mttf = pm.Deterministic("mttf", plant.measure("mttf", failure_rate=rate))
        pm.Exponential("lives", 1 / mttf, observed=[20.0, 35.0, 28.0])
        pm.Binomial("survivors", 20, plant.measure("reliability", t=10, failure_rate=rate), observed=14)
        trace = pm.sample(
            800, tune=400, chains=2, cores=1, random_seed=1, nuts_sampler="pymc", quiet=True, progressbar=False
        )
    grid = np.linspace(0.05, 2, 4000)
    mean, survival = plant.evaluate("mttf", failure_rate=grid), plant.evaluate("reliability", t=10, failure_rate=grid)
    density = grid * np.exp(-4 * grid - 83 / mean) / mean**3 * survival**14 * (1 - survival) ** 6
    draws = trace["posterior"]["rate"].to_numpy()
    assert draws.mean() == pytest.approx(np.average(grid, weights=density), rel=0.025)
    np.testing.assert_allclose(trace["posterior"]["mttf"], plant.evaluate("mttf", failure_rate=draws), rtol=1e-12)
