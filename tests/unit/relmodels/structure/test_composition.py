import math

import numpy as np
import pytest
from messages import naming, suggesting

import relmodels
from relmodels import InputError, MarkovChain, Move, Parameter, TimedMove
from relmodels.core.lists import Listed
from relmodels.structure import composed

UNIT = relmodels.get("repairable_unit")
RATES = {"failure_rate": 0.2, "repair_rate": 1.5}


@pytest.mark.parametrize("k", [1, 2, 3])
def test_identical_parts_are_the_catalogues_k_out_of_n(k):
    parts, counted = (
        relmodels.k_out_of_n(k, [UNIT] * 3, shared=True),
        relmodels.get("k_out_of_n", n_units=3, min_operating=k, n_repairers=3),
    )
    assert list(parts.measures) == list(counted.measures)
    for measure in counted.measures.values():
        t = 0.7 if measure.takes_t else None
        assert parts.evaluate(measure.name, t=t, **RATES) == pytest.approx(
            counted.evaluate(measure.name, t=t, **RATES), rel=1e-12
        )


def test_small_probabilities_keep_their_digits():
    system = relmodels.series([relmodels.parallel([UNIT, UNIT], shared=True)] * 2, shared=True)
    assert system.evaluate("unavailability", failure_rate=1e-10, repair_rate=1) == pytest.approx(2e-20, rel=1e-9, abs=0)
    assert system.sensitivity(
        "unavailability", wrt="failure_rate", relative=True, failure_rate=1e-10, repair_rate=1
    ) == pytest.approx(2)


def test_the_mttf_of_a_series_by_its_chain_and_by_integration(monkeypatch):
    def mttf():
        return relmodels.series({"a": relmodels.get("warm_standby"), "b": relmodels.get("k_out_of_n")}).evaluate(
            "mttf", parameters={"b.failure_rate": 0.03}
        )

    by_chain = mttf()
    monkeypatch.setattr(composed, "_SMALL_PRODUCT", 0)
    monkeypatch.setattr(composed, "_SECONDS_A_TRANSITION", math.inf)
    assert mttf() == pytest.approx(by_chain, rel=1e-11)


def test_parts_with_distributions():
    system = relmodels.series(
        {"a": relmodels.get("general_unit"), "b": relmodels.get("general_unit")}, shared=["lifetime"]
    )
    values = {
        "lifetime": {"dist": "weibull", "shape": 3, "scale": 10},
        "b.repair_time": {"dist": "deterministic", "value": 2},
    }
    mean = 10 * math.gamma(4 / 3)
    assert system.evaluate("mttf", parameters=values) == pytest.approx(mean / 2 ** (1 / 3), rel=1e-9)
    assert system.evaluate("availability", parameters=values) == pytest.approx(mean / (mean + 10) * mean / (mean + 2))


def test_parts_in_files(tmp_path):
    (tmp_path / "unit.toml").write_text('name = "repairable_unit"')
    (tmp_path / "plant.toml").write_text(
        'min_operating = 1\nshared = ["repair_rate"]\nparts.a.file = "unit.toml"\nparts.b.name = "repairable_unit"'
    )
    values = {"a.failure_rate": 1, "b.failure_rate": 3, "repair_rate": 1}
    assert relmodels.load(tmp_path / "plant.toml").evaluate("unavailability", parameters=values) == pytest.approx(0.375)
    (tmp_path / "unit.toml").write_text('file = "plant.toml"')
    with pytest.raises(InputError, match=naming("plant.toml", "parts.a", "10")):
        relmodels.load(tmp_path / "plant.toml")


def test_many_parts_have_an_availability_but_no_joint_chain():
    system = relmodels.k_out_of_n(38, [UNIT] * 40, shared=True)
    expected = relmodels.get("k_out_of_n", n_units=40, min_operating=38, n_repairers=40).evaluate("unavailability")
    assert system.evaluate("unavailability") == pytest.approx(expected, rel=1e-12)
    with pytest.raises(InputError, match=naming("1,099,511,627,776", "100,000")):
        system.evaluate("mttf")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: relmodels.k_out_of_n(3, [UNIT] * 2), "from 1 to 2"),
        (lambda: relmodels.series([UNIT], shared=["failure_rat"]), suggesting("failure_rate")),
        (lambda: relmodels.series({"a b": UNIT}), naming('"a b"')),
        (lambda: relmodels.parallel(["repairable_unit"]), "must be a system"),
    ],
)
def test_bad_compositions(make, message):
    with pytest.raises(InputError, match=message):
        make()


def timed_unit(life):
    def transitions(state, p):
        yield TimedMove("down", p.life) if state == "up" else Move("up", 0.0)

    return MarkovChain(transitions, initial="up", down=["down"], distributions={"life": life})


def test_parts_that_start_in_one_of_several_phases():
    probabilities, rates = np.array([[0.25, 0.75], [0.6, 0.4]]), np.array([[1.0, 3.0], [0.2, 5.0]])
    parts = [
        timed_unit({"dist": "hyperexponential", "probs": list(p), "rates": list(r)})
        for p, r in zip(probabilities, rates, strict=True)
    ]
    first = (np.outer(*probabilities) / np.add.outer(*rates)).sum()
    assert relmodels.series(parts).evaluate("mttf") == pytest.approx(first, rel=1e-12)
    either = relmodels.parallel(parts)
    assert either.evaluate("mttf") == pytest.approx((probabilities / rates).sum() - first, rel=1e-12)
    failed = (probabilities * -np.expm1(-0.7 * rates)).sum(axis=1).prod()
    assert either.evaluate("unreliability", t=0.7) == pytest.approx(failed, rel=1e-12)
    lasts = 1 / rates[0] - (probabilities[1] / np.add.outer(*rates)).sum(axis=1)
    assert either.sensitivity("mttf", wrt="part1.life.probs[0]") == pytest.approx(lasts[0] - lasts[1], rel=1e-10)


def test_a_shared_distribution_keeps_only_what_the_parts_agree_on():
    slow, fast = (timed_unit({"dist": "exponential", "rate": rate}) for rate in (1, 4))
    assert relmodels.series([fast, fast], shared=True).evaluate("mttf") == pytest.approx(1 / 8)
    system = relmodels.series([slow, fast], shared=True)
    assert system.evaluate("mttf", parameters={"life.rate": 5}) == pytest.approx(1 / 10)
    with pytest.raises(InputError, match=naming('"life.rate"')):
        system.evaluate("mttf")
    with pytest.raises(InputError, match=r"life is exponential in one part and erlang\(2\) in another"):
        relmodels.series([slow, timed_unit({"dist": "erlang", "k": 2, "rate": 1})], shared=True)


def test_a_shared_list_keeps_only_the_defaults_that_the_parts_agree_on():
    def part(default):
        stages = Listed(Parameter("x", default=default), 1)
        return MarkovChain(lambda up, p: [Move(False, p.x[0])] * up, initial=True, down=[False], parameters=[stages])

    assert relmodels.series([part(2), part(2)], shared=True).evaluate("mttf") == pytest.approx(1 / 4)
    with pytest.raises(InputError, match=naming('"x"')):
        relmodels.series([part(2), part(3)], shared=True).evaluate("mttf")
