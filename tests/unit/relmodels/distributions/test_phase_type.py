import numpy as np
import pytest
from messages import naming
from scipy import stats
from scipy.linalg import expm

import relmodels
from relmodels import InputError, MarkovChain, Move, TimedMove
from relmodels.markov.simulation import Simulator

ALPHA, T = np.array([0.7, 0.3, 0]), np.array([[-9, 6, 1], [0, -5, 2], [1.5, 0, -4]])
GENERAL = {"dist": "phase_type", "alpha": ALPHA.tolist(), "T": T.tolist()}


def unit():
    def transitions(state, p):
        yield TimedMove("down", p.life) if state == "up" else Move("up", 2.0)

    return MarkovChain(
        transitions, initial="up", down=["down"], distributions={"life": {"dist": "erlang", "k": 2, "rate": 3}}
    )


@pytest.mark.parametrize("system", [unit(), relmodels.get("general_unit")], ids=["chain", "general_unit"])
@pytest.mark.parametrize(
    ("time", "mean", "survival"),
    [
        ({"dist": "erlang", "k": 4, "rate": 2}, 2, stats.gamma.sf(0.8, 4, scale=0.5)),
        (
            {"dist": "hyperexponential", "probs": [0.25, 0.75], "rates": [1, 3]},
            0.5,
            0.25 * np.exp(-0.8) + 0.75 * np.exp(-2.4),
        ),
        (GENERAL, ALPHA @ np.linalg.solve(-T, np.ones(3)), (ALPHA @ expm(0.8 * T)).sum()),
    ],
    ids=["erlang", "hyperexponential", "general"],
)
def test_a_life_of_each_family(system, time, mean, survival):
    values = {"life": time} if "life.rate" in system.parameters else {"lifetime": time, "repair_time.rate": 2}
    found = [system.evaluate(key, parameters=values) for key in ("mttf", "reliability(t=0.8)", "availability")]
    assert found == pytest.approx([mean, survival, mean / (mean + 0.5)], rel=1e-12)


def test_phases_are_in_the_labels():
    assert (unit().states, unit().down_states) == (("up, phase 1", "up, phase 2", "down"), ("down",))
    assert unit().evaluate("mttf") == pytest.approx(2 / 3)


@pytest.mark.parametrize(("clock", "expected"), [(lambda state: None, 2.0), (lambda state: state, 0.75 + 0.75 * 2)])
def test_a_timer_keeps_running_unless_its_name_changes(clock, expected):
    def transitions(state, p):
        yield from [Move("second", 1.0)] if state == "first" else []
        if state != "over":
            yield TimedMove("over", p.life, clock=clock(state))

    chain = MarkovChain(
        transitions, initial="first", down=["over"], distributions={"life": {"dist": "erlang", "k": 2, "rate": 1}}
    )
    # Afresh, it lasts 0.75 in the first state, and 2 more three times in four.
    assert chain.evaluate("mttf") == pytest.approx(expected)


def test_timed_transitions_in_a_file(tmp_path):
    (tmp_path / "unit.toml").write_text("""
        initial = "up"
        down = ["down"]
        distributions.repair = { dist = "erlang", k = 3, rate = 6 }
        transitions = [
          { from = "up", to = "down", rate = "x" },
          { from = "down", to = "up", time = "repair", chance = "good", earns = { jobs = 1 } },
          { from = "down", to = "down", time = "repair", chance = "1 - good", earns = { jobs = 1 } },
        ]""")
    chain = relmodels.load(tmp_path / "unit.toml")
    assert chain.evaluate("availability", x=1, good=0.5) == pytest.approx(0.5)
    assert chain.evaluate("jobs", x=1, good=0.5) == pytest.approx(1)


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ({"dist": "erlang", "rate": 1}, naming("life", "100", "None")),
        ({"dist": "erlang", "k": 2.5, "rate": 1}, naming("life", "100", "2.5")),
        ({"dist": "hyperexponential", "probs": [0.5, 0.6], "rates": [1, 2]}, naming("life", "[0.5, 0.6]")),
        ({"dist": "hyperexponential", "probs": [0.5, 0.5], "rates": [1, -2]}, naming("life.rates[1]", "-2")),
        (GENERAL | {"T": [[-1, 2, 0], [0, -1, 0], [0, 0, -1]]}, "no row that adds up to more than 0"),
        (GENERAL | {"T": [[-1, 1, 0], [1, -1, 0], [0, 0, -1]]}, "singular"),
        (GENERAL | {"T": [[-1, 1], [1, -2]]}, naming("life", "3")),
        ({"dist": "weibull", "shape": 2, "scale": 1}, "cannot take a weibull"),
    ],
)
def test_bad_times(time, message):
    with pytest.raises(InputError, match=message):
        unit().evaluate("mttf", life=time)


def branching(*probabilities, parameters=()):
    def transitions(state, p):
        for end, each in enumerate(probabilities if state == "up" else ()):
            yield TimedMove(end, p.life, chance=p[each] if isinstance(each, str) else each)

    life = {"life": {"dist": "erlang", "k": 2, "rate": 4}}
    return MarkovChain(transitions, initial="up", down=lambda x: x != "up", parameters=parameters, distributions=life)


@pytest.mark.parametrize("probabilities", [(0.9, 0.9), (1, 1), (0.5,), (1.5, -0.5)])
def test_probabilities_that_do_not_add_up_are_refused(probabilities):
    with pytest.raises(InputError, match=naming('"up"')):
        branching(*probabilities)


def test_probabilities_that_are_parameters_are_checked_at_their_values():
    chain = branching("a", "b", 0.1, parameters=["a", "b"])
    assert chain.evaluate("mttf", a=0.2, b=0.7) == pytest.approx(0.5)
    assert chain.sensitivity("mttf", wrt="a", a=0.2, b=0.7) == pytest.approx(0, abs=1e-14)
    message = r'in "up", the probabilities .* but are 0.2, 0.9, 0.1'
    for system in (chain, relmodels.parallel([chain, chain], shared=True)):
        for key in ("mttf", "reliability(t=1)"):
            with pytest.raises(InputError, match=message):
                system.evaluate(key, a=0.2, b=np.array([0.7, 0.9]))
    with pytest.raises(InputError, match=message):
        Simulator(chain, {"a": 0.2, "b": 0.9})
