import io
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import bayesrel
import relmodels
from bayesrel.sweeps.analysis import SweepWarning
from relmodels import InputError, System

GROUP = relmodels.get("k_out_of_n", n_units=2, min_operating=1)
OVER = {"t": [0, 5, 10], "failure_rate": np.array([0.1, 0.2]), "n_units": range(2, 4), "repair_rate": [1, 3]}


@pytest.fixture(scope="module")
def table():
    return bayesrel.sweep(GROUP, OVER, ["mttf", "reliability", "reliability(t=5)"])


def test_a_row_for_each_combination(table):
    assert table.iloc[:, :4].to_numpy().tolist() == [list(each) for each in pd.MultiIndex.from_product(OVER.values())]
    systems = {n: relmodels.get("k_out_of_n", n_units=n, min_operating=1) for n in OVER["n_units"]}
    for t, failing, n, mending, *found in table.itertuples(index=False):
        keys = ["mttf", f"reliability(t={t})", "reliability(t=5)"]
        assert found == pytest.approx([systems[n].evaluate(k, failure_rate=failing, repair_rate=mending) for k in keys])


def test_one_call_for_each_structure_and_measure(monkeypatch):
    calls, evaluate = [], System.evaluate
    monkeypatch.setattr(System, "evaluate", lambda *given, **keys: calls.append(1) or evaluate(*given, **keys))
    assert len(bayesrel.sweep(GROUP, OVER, "reliability")) == 24
    assert len(calls) == 2


def test_it_is_a_data_frame(table):
    assert type(table.to_frame()) is type(table[table.t > 0]) is pd.DataFrame
    assert "<table" in table._repr_html_()
    assert pickle.loads(pickle.dumps(table)).layout == table.layout  # noqa: S301
    assert len(table.plot(x="t", y="mttf", ax=Figure().subplots()).lines) == 1


def test_curves_and_a_heat_map(table):
    curves = table.plot("reliability", ax=Figure().subplots())
    assert (len(curves.lines), curves.get_xlabel()) == (8, "t")
    np.testing.assert_array_equal(curves.lines[0].get_ydata(), table["reliability"][::8])
    two = bayesrel.sweep(GROUP, {"failure_rate": [1, 2], "repair_rate": [1, 2, 3]}, "mttf")
    image = two.plot(kind="heatmap", ax=Figure().subplots()).images[0]
    np.testing.assert_array_equal(image.get_array().ravel(), two["mttf"])
    with pytest.raises(InputError, match="two variables"):
        table.plot(kind="heatmap")


def test_a_variable_replaces_a_field_or_a_list():
    life = {"dist": "gamma", "shape": 2, "rate": 1}
    assert bayesrel.sweep("general_unit", {"lifetime.shape": [3, 4]}, "mttf", lifetime=life)[
        "mttf"
    ].tolist() == pytest.approx([3, 4])
    lives = [life, {"dist": "weibull", "shape": 1, "scale": 7}]
    assert bayesrel.sweep("general_unit", {"lifetime": lives}, "mttf")["mttf"].tolist() == pytest.approx([2, 7])
    stages = bayesrel.sweep(
        relmodels.get("inspected_deterioration", n_stages=2, threshold=2),
        {"n_stages": [2, 3], "deterioration_rate[0]": [0.5]},
        "mttf",
        deterioration_rate=1,
        common_cause_rate=0,
        inspection_rate=0,
    )
    assert stages["mttf"].tolist() == pytest.approx([3, 4])


def test_options_of_a_part():
    plant = relmodels.series({"pumps": GROUP})
    values = {"pumps.failure_rate": 1, "pumps.repair_rate": 0}
    assert bayesrel.sweep(plant, {"pumps.n_units": [1, 2]}, "mttf", parameters=values)["mttf"].tolist() == [1, 1.5]


def test_impossible_combinations_and_idle_variables():
    with pytest.warns(SweepWarning):
        found = bayesrel.sweep(GROUP, {"n_units": [1, 2], "min_operating": [1, 2], "t": [1]}, "mttf")
    assert found["mttf"].isna().tolist() == [False, True, False, False]
    assert [note.code for note in found.notes] == ["sweep_rows_empty", "sweep_no_effect"]


@pytest.mark.parametrize(
    ("over", "keys", "named"),
    [
        ({}, {}, "over"),
        ({"n_unit": [1]}, {}, "n_units"),
        ({"n_units": [2, 2.5]}, {}, "2.5"),
        ({"n_units": 2}, {}, "over.n_units"),
        ({"failure_rate": []}, {}, "over.failure_rate"),
        ({"failure_rate": [1, -1]}, {}, "-1"),
        ({"failure_rate": [1, "fast"]}, {}, "fast"),
        ({"failure_rate": [[1, 2]]}, {}, "failure_rate"),
        ({"t": [1, np.nan]}, {}, "over.t"),
        ({"failure_rate": [1]}, {"failure_rate": 2}, "twice"),
        ({"failure_rate": [1]}, {"repair_rate": np.ones(2)}, "repair_rate"),
        ({"failure_rate": [1]}, {"measures": ["reliability"]}, "needs a time"),
        ({"failure_rate": [1]}, {"measures": ["mtf"]}, "mttf"),
        ({"failure_rate": range(10_000), "repair_rate": range(10_000)}, {}, "100,000,000 rows"),
    ],
)
def test_bad_input_is_named(over, keys, named):
    with pytest.raises(InputError, match=named):
        bayesrel.sweep(GROUP, over, **keys)


def test_the_command(cli, tmp_path):
    arguments = ["sweep", "k_out_of_n", "mttf", "min_operating=1", "repair_rate=0", "--over", "n_units=1,2"]
    status, out, err = cli(
        *arguments, "--over", "failure_rate=0.01:1:3:log", "--csv", "-", "--plot", tmp_path / "p.svg"
    )
    assert pd.read_csv(io.StringIO(out))["mttf"].tolist() == pytest.approx([100, 10, 1, 150, 15, 1.5])
    assert (status, "n_repairers=1" in err, "<svg" in (tmp_path / "p.svg").read_text()) == (0, True, True)
    for bad in ("failure_rate=1:2", "failure_rate=0:1:3:log", "failure_rate", "repair_rate=1,2"):
        status, _, err = cli(*arguments, "--over", bad)
        assert (status, "--over" in err) == (2, True)


def test_an_option_that_needs_the_swept_one(cli):
    status, out, _ = cli("sweep", "k_out_of_n", "mttf", "min_operating=5", "--over", "n_units=5,6", "-o", "-")
    assert (status, len(out.splitlines())) == (0, 3)


def test_values_with_units(cli):
    arguments = ["repairable_unit", "reliability", "--over", "failure_rate.mean_time=1 day,48", "--over", "t=2 days"]
    table = pd.read_csv(io.StringIO(cli("sweep", *arguments, "--time-unit", "hour", "-o", "-")[1]))
    assert table["reliability"].tolist() == pytest.approx(np.exp([-2, -1]))
