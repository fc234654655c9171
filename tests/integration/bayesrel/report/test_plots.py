import numpy as np
import pytest
from matplotlib.figure import Figure
from messages import suggesting

import bayesrel
import relmodels
from bayesrel import InputError
from bayesrel.results.diagrams import diagrams_of

HOSTILE = r"$\frac$ <b>"


@pytest.fixture(scope="module")
def result():
    study = {"title": HOSTILE, "time_unit": HOSTILE, "model": {"name": "repairable_unit"}, "draws": 500}
    rate = {"events": 0, "exposure": 1e9}
    measures = ["availability", {"name": "reliability", "t": [1e7, 1e8, 1e9]}]
    return bayesrel.run(study | {"measures": measures, "parameters": {"failure_rate": rate, "repair_rate": 2}})


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("reliability", ()), ("availability", ()), ("comparison", ("failure_rate",)), ("bands", ("reliability",))],
)
def test_a_plot_is_drawn_on_the_users_axes_with_their_text_as_text(result, name, arguments):
    figure = Figure()
    ax = figure.subplots()
    assert getattr(bayesrel.plots, name)(result, *arguments, ax=ax) is ax
    figure.draw_without_rendering()  # as a formula, the unit would be an error
    assert HOSTILE in ax.get_xlabel()
    assert figure.axes == [ax]


def test_without_axes_a_plot_makes_its_own_and_shows_the_curves_numbers(result):
    import matplotlib.pyplot as plt

    ax, rows = bayesrel.plots.reliability(result), result.curves().query("measure == 'reliability'")
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), rows[["t", "median"]])
    assert plt.gcf() is ax.figure
    plt.close(ax.figure)


@pytest.mark.parametrize(
    ("name", "argument", "message"),
    [
        ("comparison", "availabilty", suggesting("availability")),
        ("comparison", "repair_rate", "no spread"),
        ("check", 0, "has none"),
        ("groups", "failure_rate", "unknown pooled parameter"),
        ("diagram", 1, "from 0 to 0"),
    ],
)
def test_a_plot_that_does_not_exist(result, name, argument, message):
    with pytest.raises(InputError, match=message):
        getattr(bayesrel.plots, name)(result, argument)


def test_a_notebook_shows_escaped_tables(result):
    shown = result._repr_html_()
    assert "<b>" not in shown
    assert all(
        text in shown for text in ("&lt;b&gt;", "has no events", "reliability(t=10000000)", "fixed at 2", "1 - ")
    )
    chain = relmodels.MarkovChain(lambda *_: [], initial="<i>", down=[], parameters=["<u>"], name="<b>")
    assert all(f"&lt;{tag}&gt;" in chain._repr_html_() and f"<{tag}>" not in chain._repr_html_() for tag in "biu")


def test_a_small_chain_is_drawn_whole_and_a_large_one_in_stages():
    (small,) = diagrams_of(relmodels.get("k_out_of_n", n_units=2, min_operating=1))
    assert (small.boxes, small.down) == (["0 failed", "1 failed", "2 failed"], [2])
    assert (0, 1, "2 * failure_rate") in small.arrows
    (large,) = diagrams_of(relmodels.get("k_out_of_n", n_units=40, min_operating=11))
    assert [int(box.split()[0]) for box in large.boxes] == [5] * 6 + [11]
    assert large.boxes[0] == "5 states: 26 to 30 transitions from down, with the start"
    assert (large.down, len(large.arrows)) == ([6], 12)


def test_a_composed_system_is_drawn_as_its_parts_and_each_kind_of_part_once():
    unit = relmodels.get("repairable_unit")
    whole, chain, general = diagrams_of(relmodels.parallel({"a": unit, "b": unit, "c": relmodels.get("general_unit")}))
    assert whole.boxes == ["in", "a", "b", "c", "at least 1 of the 3 up"]
    assert chain.caption.startswith("In a, b:")
    assert general.arrows == [(0, 1, "lifetime"), (1, 0, "repair_time")]


@pytest.mark.slow
@pytest.mark.parametrize("name", relmodels.names())
def test_every_model_has_a_diagram(name):
    system = relmodels.get(name)
    ax = bayesrel.plots.diagram(system, ax=Figure().subplots())
    diagram = diagrams_of(system)[0]
    assert len(ax.patches) == len(diagram.boxes) + len(diagram.arrows) > 2
