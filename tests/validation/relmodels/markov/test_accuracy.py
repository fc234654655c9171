"""The kernels against 90-digit arithmetic, on chains whose rates are up to eighteen decades apart."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special

import relmodels
from relmodels import InputError, MarkovChain, Move


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(90):
        yield


def random_chain(seed):
    """A ring with chords, in which each transition has a parameter of its own. The last two states are down."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(4, 8))
    pairs = {(i, (i + 1) % n) for i in range(n)} | {
        (int(i), int(j)) for i, j in rng.integers(n, size=(2 * n, 2)) if i != j
    }
    rates = {(i, j): 10 ** (rng.uniform(-15, 0) if j > i else rng.uniform(-3, 3)) for i, j in sorted(pairs)}
    chain = MarkovChain(
        lambda state, p: [Move(j, p[f"r{i}_{j}"]) for i, j in rates if i == state],
        initial=0,
        down=lambda state: state >= n - 2,
        parameters=[f"r{i}_{j}" for i, j in rates],
    )
    return chain, n, rates


def exact(measure, n, rates, t):
    q, up = mp.zeros(n), n - 2
    for (i, j), rate in rates.items():
        if i < up or "reliability" not in measure:
            q[i, j] += rate
            q[i, i] -= rate
    if measure == "mttf":
        return mp.lu_solve(-q[:up, :up], mp.ones(up, 1))[0]
    if t is None:
        balance = q.T
        balance[0, :] = mp.ones(1, n)
        p = mp.lu_solve(balance, mp.eye(n)[:, 0])
    elif measure.startswith("interval"):
        block = mp.zeros(n + 1)  # the last row of its exponential integrates the first row of exp(qt)
        block[:n, :n], block[n, 0] = q * t, 1
        p = mp.expm(block)[n, :]
    else:
        p = mp.expm(q * t)[0, :]
    if measure == "failure_frequency":
        return sum(p[i] * rate for (i, j), rate in rates.items() if i < up <= j)
    return sum(p[i] for i in (range(up, n) if "un" in measure else range(up)))


MEASURES = [
    *((name, None) for name in ("mttf", "availability", "unavailability", "failure_frequency")),
    *((name, t) for name in ("unreliability", "point_unavailability", "interval_unavailability") for t in (1e-3, 1e9)),
    ("reliability", 30.0),
]


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.slow] if seed > 1 else []) for seed in range(6)]
)
def test_values_and_derivatives_on_stiff_chains(seed):
    chain, n, rates = random_chain(seed)
    values = {f"r{i}_{j}": rate for (i, j), rate in rates.items()}
    for measure, t in MEASURES:
        truth = exact(measure, n, rates, t)
        assert chain.evaluate(measure, t=t, **values) == pytest.approx(float(truth), rel=1e-12, abs=0)
        # A probability near 1 must be as exact in its derivative as its complement is.
        size = min(truth, 1 - truth) if measure in ("availability", "reliability") else truth
        for i, j in list(rates)[seed % 4 :: 4]:
            step = mp.mpf(10) ** -30
            moved = exact(measure, n, rates | {(i, j): rates[i, j] * (1 + step)}, t)
            slope = chain.sensitivity(measure, wrt=f"r{i}_{j}", t=t, **values)
            assert float(slope * rates[i, j] / size) == pytest.approx(
                float((moved - truth) / step / size), rel=1e-9, abs=1e-11
            )


def test_repeated_eigenvalues():
    def transitions(stage, p):
        if stage < 2:
            yield Move(stage + 1, p.first if stage == 0 else p.second)

    stages = MarkovChain(transitions, initial=0, down=[2], parameters=["first", "second"])
    assert stages.evaluate("reliability", t=10, first=0.1, second=0.1) == pytest.approx(0.735759, abs=1e-6)
    for rate in ("first", "second"):
        assert stages.sensitivity("reliability", wrt=rate, t=10, first=0.1, second=0.1) == pytest.approx(
            -1.839397, abs=1e-6
        )


def birth_death_weights(n, fail, mend):
    weights = [mp.mpf(1)]
    for failed in range(n):
        weights.append(weights[-1] * (n - failed) * fail / mend)
    return weights


def test_weights_far_beyond_the_range_of_floats():
    system = relmodels.get("k_out_of_n", n_units=2000, min_operating=3)
    weights = birth_death_weights(2000, 2, 1)
    assert sum(weights) > mp.mpf(10) ** 5000
    expected = sum(weights[:1998]) / sum(weights)
    assert system.evaluate("availability", failure_rate=2, repair_rate=1) == pytest.approx(float(expected), rel=1e-12)
    slopes = [
        system.sensitivity("availability", wrt=w, relative=True, failure_rate=2, repair_rate=1)
        for w in system.parameters
    ]
    assert slopes[0] == pytest.approx(-slopes[1], rel=1e-9)
    assert slopes[1] > 2


def test_two_wells_behind_barriers_that_underflow():
    """The way between the ends has probability 1e-1200, and the answer depends on its ratio to the way back."""

    def transitions(state, p):
        if state < 400:
            yield Move(state + 1, p.rare if state < 200 else 1)
        if state > 0:
            yield Move(state - 1, 1 if state <= 200 else p.rare * (3 if state == 400 else 1))

    wells = MarkovChain(transitions, initial=0, down=lambda state: state > 200, parameters=["rare"])
    assert wells.evaluate("availability", rare=1e-6) == pytest.approx(0.75, rel=1e-5)


def test_mttf_beyond_the_range_of_floats_is_infinite():
    system = relmodels.get("k_out_of_n", n_units=60, min_operating=1)
    assert system.evaluate("mttf", failure_rate=1e-9, repair_rate=1) == np.inf
    assert 1e270 < system.evaluate("mttf", failure_rate=1e-6, repair_rate=1) < 1e280


@pytest.mark.parametrize("t", [0.01, 3.0, 40.0])
def test_a_far_state_keeps_its_relative_accuracy(t):
    stages = MarkovChain(
        lambda s, p: [Move(s + 1, p.rate)] if s < 30 else [], initial=0, down=[30], parameters=["rate"]
    )
    assert stages.evaluate("unreliability", t=t, rate=1) == pytest.approx(special.gammainc(30, t), rel=1e-11, abs=0)


@pytest.mark.parametrize(("n_units", "t"), [(3000, 0.4), (150, 3.0), (150, 1e7)])
def test_large_chains_by_either_method(n_units, t):
    """With a repairer each, the units are independent, so the number down is binomial."""
    system = relmodels.get("k_out_of_n", n_units=n_units, min_operating=int(0.93 * n_units), n_repairers=n_units)

    def expected(fail):
        down = fail / (fail + 2) * -np.expm1(-(fail + 2) * t)
        return special.bdtrc(n_units - int(0.93 * n_units), n_units, down)

    rates = {"failure_rate": 0.1, "repair_rate": 2, "t": t}
    assert system.evaluate("point_unavailability", **rates) == pytest.approx(expected(0.1), rel=1e-9, abs=0)
    slope = (expected(0.1 + 1e-7) - expected(0.1 - 1e-7)) / 2e-7
    assert system.sensitivity("point_unavailability", wrt="failure_rate", **rates) == pytest.approx(
        slope, rel=1e-5, abs=0
    )


def test_large_and_stiff_is_refused_with_advice():
    system = relmodels.get("k_out_of_n", n_units=3000, min_operating=1)
    with pytest.raises(InputError, match="more than 2,500 states"):
        system.evaluate("point_availability", t=1e9)


def test_time_zero():
    plant = relmodels.get("warm_standby")
    assert [plant.evaluate(m, t=0) for m in ("reliability", "point_availability", "interval_availability")] == [1, 1, 1]
