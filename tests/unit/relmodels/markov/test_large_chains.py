import numpy as np
import pytest

import relmodels
from relmodels import InputError, MarkovChain, Move
from relmodels.ctmc import stationary, steady_state

RATES = {"workstation": 1 / 500, "switch": 1 / 4000, "backbone": 1 / 5000}


def cluster(n):
    """The workstation cluster of Haverkort, Hermanns and Katoen (2000): five classes, one mended at a time."""
    sizes, mending = (n, n, 1, 1, 1), (2, 2, 0.25, 0.25, 0.125)

    def transitions(state, p):
        working, busy = state
        for k, rate in enumerate([p.workstation, p.workstation, p.switch, p.switch, p.backbone]):
            yield Move(((*working[:k], working[k] - 1, *working[k + 1 :]), busy), working[k] * rate)
            if busy is None and working[k] < sizes[k]:
                yield Move((working, k), 10.0)
            if busy == k:
                yield Move(((*working[:k], working[k] + 1, *working[k + 1 :]), None), mending[k])

    def down(state):
        left, right, to_left, to_right, backbone = state[0]
        return not (
            (left == n and to_left)
            or (right == n and to_right)
            or (left + right >= n and to_left and to_right and backbone)
        )

    return MarkovChain(transitions, initial=(sizes, None), down=down, parameters=list(RATES))


def force(monkeypatch, solver):
    monkeypatch.setattr(steady_state, "_ALWAYS_TAPED", 10**8 if solver == "tape" else 0)
    monkeypatch.setattr(steady_state, "_MOST_TAPED", 10**8 if solver == "tape" else 0)
    if solver != "tape":
        monkeypatch.setattr(stationary, *(("MAX_BAND", 0) if solver == "sweeps" else ("MAX_SWEEPS", 0)))


@pytest.mark.parametrize(("n", "states", "published"), [(2, 276, 0.9999615335623628), (4, 820, 0.9999212408513793)])
def test_the_workstation_cluster(n, states, published):
    chain = cluster(n)
    assert len(chain.states) == states
    assert chain.evaluate("availability", **RATES) == pytest.approx(published, abs=1e-14)


def test_ten_thousand_states():
    chain = cluster(16)
    assert len(chain.states) == 10_132
    nearby = RATES | {"switch": RATES["switch"] * np.array([1 - 1e-4, 1, 1 + 1e-4])}
    for key in ("unavailability", "mttf", "unreliability(t=10)"):
        below, value, above = chain.evaluate(key, **nearby)
        assert chain.sensitivity(key, wrt="switch", relative=True, **RATES) == pytest.approx(
            (above - below) / 2e-4 / value, rel=1e-6
        )


@pytest.mark.parametrize("solver", ["sweeps", "band"])
@pytest.mark.parametrize("speed", [1e-6, 1, 100])
def test_the_solvers_agree(monkeypatch, solver, speed):
    def estimates(how):
        with monkeypatch.context() as patch:
            force(patch, how)
            chain, point = cluster(2), {name: speed * rate for name, rate in RATES.items()}
            found = [chain.gradient(key, point) for key in ("availability", "unavailability", "mttf")]
        return [value for value, _ in found], [
            [slopes[name] * point[name] / value for name in RATES] for value, slopes in found[1:]
        ]

    found, expected = estimates(solver), estimates("tape")
    np.testing.assert_allclose(found[0], expected[0], rtol=1e-11)
    np.testing.assert_allclose(found[1], expected[1], rtol=1e-7, atol=1e-10)


def test_elimination_in_a_band_serves_chains_that_never_return(monkeypatch):
    force(monkeypatch, "band")
    ends = {"new": [("good", 3.0), ("bad", 1.0)], "good": [("fine", 1.0)], "fine": [("good", 2.0)], "bad": []}
    chain = MarkovChain(lambda state, _: [Move(*each) for each in ends[state]], initial="new", down=["bad"])
    assert (chain.evaluate("availability"), chain.evaluate("mttf")) == (pytest.approx(0.75, rel=1e-14), np.inf)


def test_a_heavy_load_keeps_its_derivative(monkeypatch):
    def estimates():
        return relmodels.get("k_out_of_n", n_units=300, min_operating=10).gradient(
            "availability", {"failure_rate": 0.1, "repair_rate": 1}
        )

    expected = estimates()
    force(monkeypatch, "band")
    assert estimates()[0] == pytest.approx(expected[0], rel=1e-11)
    assert estimates()[1] == pytest.approx(expected[1], rel=1e-8)


def test_what_neither_fits_nor_settles_is_refused(monkeypatch):
    force(monkeypatch, "sweeps")
    monkeypatch.setattr(stationary, "MAX_SWEEPS", 3)
    with pytest.raises(InputError, match=r"820 states are too interlinked.*compose independent parts"):
        cluster(4).evaluate("availability", **RATES)
