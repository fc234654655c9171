import math

import pytest

import relmodels
from relmodels import InputError
from relmodels.engines import composed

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
        t = 2 if measure.takes_t else None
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
    with pytest.raises(InputError, match="nested more than 10 deep"):
        relmodels.load(tmp_path / "plant.toml")


def test_many_parts_have_an_availability_but_no_joint_chain():
    system = relmodels.k_out_of_n(38, [UNIT] * 40, shared=True)
    expected = relmodels.get("k_out_of_n", n_units=40, min_operating=38, n_repairers=40).evaluate("unavailability")
    assert system.evaluate("unavailability") == pytest.approx(expected, rel=1e-12)
    with pytest.raises(InputError, match=r"mttf needs the chain of all.*the limit is 100,000"):
        system.evaluate("mttf")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: relmodels.k_out_of_n(3, [UNIT] * 2), "from 1 to 2"),
        (lambda: relmodels.series([UNIT], shared=["failure_rat"]), 'Did you mean "failure_rate"'),
        (lambda: relmodels.series({"a b": UNIT}), "letters, digits"),
        (lambda: relmodels.parallel(["repairable_unit"]), "must be a system"),
    ],
)
def test_bad_compositions(make, message):
    with pytest.raises(InputError, match=message):
        make()
