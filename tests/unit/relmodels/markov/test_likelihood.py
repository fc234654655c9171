import numpy as np
import pytest
from scipy.linalg import expm

import relmodels
from relmodels._backend.compiled import BatchFunction
from relmodels.io.chain_file import build_chain
from relmodels.markov.likelihood import PanelData, Path, panel_likelihood, path_likelihood, possible_gaps

TRANSITIONS = [(0, 1), (1, 2), (1, 0), (2, 3), (2, 0), (0, 3)]
CHAIN = build_chain(
    {"initial": 0, "down": [3], "transitions": [{"from": a, "to": b, "rate": f"q{a}{b}"} for a, b in TRANSITIONS]}
)
STATE = [CHAIN.states.index(str(label)) for label in range(4)]


def compiled(chain, expression):
    function = BatchFunction([chain.symbols[name] for name in chain.parameters], expression, derivatives=True)
    return lambda values: function([np.asarray(value) for value in values], ())


def by_matrix_exponential(rates, panel):
    rates_between = np.zeros((4, 4))
    for (a, b), rate in zip(TRANSITIONS, rates, strict=True):
        rates_between[STATE[a], STATE[b]] = rate
    unrecorded = np.where(np.isin(np.arange(4), list(panel.exact)), 0, rates_between) - np.diag(
        rates_between.sum(axis=1)
    )
    total = 0
    for before, after, length, weight in zip(panel.before, panel.after, panel.length, panel.weight, strict=True):
        row = expm(unrecorded * length)[before]
        total += weight * np.log(
            row @ rates_between[:, after] if after in panel.exact and before != STATE[3] else row[after]
        )
    return total


@pytest.mark.parametrize("exact", [[], [3], [2, 3]])
@pytest.mark.parametrize("speed", [1e-4, 1, 3e3])
def test_panel_data_against_the_matrix_exponential(exact, speed):
    rng, exact = np.random.default_rng(1), frozenset(STATE[label] for label in exact)
    before, after = np.nonzero(possible_gaps(CHAIN, exact)[0])
    panel = PanelData(
        before, after, rng.uniform(0.1, 9, len(before)), rng.integers(1, 4, len(before)).astype(float), exact
    )
    rates = rng.uniform(0.2, 1, 6) * [speed, 1, speed, 0.5, 1, 0.1]
    value, *slopes = compiled(CHAIN, panel_likelihood(CHAIN, panel))(rates)
    assert value == pytest.approx(by_matrix_exponential(rates, panel), rel=1e-10)
    steps = 1e-4 * np.diag(rates)
    changes = [
        by_matrix_exponential(rates + step, panel) - by_matrix_exponential(rates - step, panel) for step in steps
    ]
    np.testing.assert_allclose(slopes * rates, np.array(changes) / 2e-4, rtol=1e-5, atol=1e-5)


def test_a_path_counts_the_rates_that_stand_alone():
    pair = relmodels.get("k_out_of_n", n_units=2, min_operating=1)
    counted, rest = path_likelihood(pair, Path({(0, 1): 5, (1, 2): 1, (2, 1): 1, (1, 0): 4}, np.array([100.0, 10, 1])))
    assert {name: (each.transitions, each.factors.tolist()) for name, each in counted.items()} == {
        "failure_rate": ([(0, 1), (1, 2)], [2, 1, 0]),
        "repair_rate": ([(2, 1), (1, 0)], [0, 1, 1]),
    }
    assert rest is None


def test_rates_that_share_a_transition_are_joint():
    rates_between = [
        ("up", "worn", "a + 0.5"),
        ("up", "down", "b * c"),
        ("worn", "down", "b"),
        ("worn", "down", "2 * a"),
        ("down", "up", "d"),
    ]
    transitions = [dict(zip(("from", "to", "rate"), transition, strict=True)) for transition in rates_between]
    chain = build_chain({"initial": "up", "down": ["down"], "transitions": transitions})
    counted, rest = path_likelihood(chain, Path({(0, 1): 3, (1, 2): 2, (2, 0): 1}, np.array([7.0, 5, 4])))
    assert list(counted) == ["d"]
    a, b, c = 0.3, 0.7, 0.2
    expected = 3 * np.log(a + 0.5) + 2 * np.log(b + 2 * a) - 7 * (a + 0.5 + b * c) - 5 * (b + 2 * a)
    assert compiled(chain, rest)([a, b, c, 1.0])[0] == pytest.approx(expected)
