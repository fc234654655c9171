"""A log's timeline: what is kept of the log, how it is drawn, and that it is saved."""

import json
import re
from dataclasses import asdict
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates as mdates
from matplotlib.figure import Figure

import bayesrel
from bayesrel.logs.chart import Chart, Dates, Periods
from bayesrel.logs.kinds.fleet import UNLISTED
from bayesrel.report import page
from bayesrel.report.plots.timeline import draw_timeline
from bayesrel.report.sections import plots_of
from bayesrel.report.words import log_words, timeline_words
from bayesrel.report.words.plain_warnings import plain_warnings
from bayesrel.results.archive import read_archive, write_archive
from bayesrel.results.timelines import MOST_ROWS, RESOLUTION, timeline_of
from bayesrel.time_units import TimeUnit

HOSTILE = r"$\frac$ <b>&"
LOG = f"""Unit,Type,Start,End,<i>Remark
P10,forced,2025-01-11 00:00,2025-01-11 00:01,a
P2,forced,2025-01-02 00:00,2025-01-03 00:00,b
P2,planned,2025-02-01 00:00,2025-02-11 00:00,c
{HOSTILE},forced,2025-01-21 00:00,2025-01-21 00:00,d
"""
HOURS = TimeUnit("hour")


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    file = tmp_path_factory.mktemp("timeline") / "log.csv"
    file.write_text(LOG, encoding="utf-8")
    keys = {"window": ["2025-01-01 00:00", "2025-03-01 00:00"], "fleet_size": 7, "planned": {"Type": ["planned"]}}
    found = bayesrel.fit(file, time_unit="hour", draws=500, seed=1, **keys)
    assert "_timelines" not in vars(found)  # a fit alone does not pay for it
    return found


@pytest.fixture(scope="module")
def report(result):
    return page.render(result)


def chart(names, failures=(), *, copies=1, begins=0, ends=1000, dates=None):
    """Each failure is a unit's place, a start and an end."""
    units, start, end = np.array(failures, dtype=float).reshape(-1, 3).T
    columns = (np.broadcast_to(each, len(names)).astype(float) for each in (copies, begins, ends))
    return Chart(pd.Index(names), *columns, Periods(units.astype(int), start, end), dates=dates)


def drawn(timeline):
    ax = Figure().subplots()
    draw_timeline(ax, timeline, HOURS)
    ax.figure.draw_without_rendering()
    return ax


def test_the_picture_has_what_the_log_says(result):
    (timeline,) = result.plot_data.timelines
    hostile, second, tenth, unlisted = timeline.rows
    assert [row.name for row in timeline.rows] == [HOSTILE, "P2", "P10", UNLISTED]
    np.testing.assert_allclose([row.windows for row in timeline.rows], [[[0, 59 * 24]]] * 4)
    np.testing.assert_allclose([second.outages, second.planned], [[[24, 48]], [[31 * 24, 41 * 24]]])
    np.testing.assert_allclose(tenth.outages, [[240, 240 + 1 / 60]])
    assert (hostile.outages, hostile.failures) == ([], [pytest.approx(480)])
    assert (unlisted.copies, timeline.units) == (4, 7)
    assert "timelines" not in result.to_dict()


def test_it_is_drawn_on_dates_and_a_minute_stays_visible(result):
    ax = Figure().subplots()
    assert bayesrel.plots.timeline(result, ax=ax) is ax
    ax.figure.draw_without_rendering()  # as a formula, the name would be an error
    assert [each.get_text() for each in ax.get_yticklabels()] == [HOSTILE, "P2", "P10", "4 not in the log"]
    assert ax.get_xlabel() == "2025-01-01 to 2025-03-01"
    marks = {each.get_label(): each for each in (*ax.patches, *ax.lines)}
    assert [each.get_text() for each in ax.get_legend().get_texts()] == list(marks)
    assert marks["planned or paused"].get_hatch()
    assert marks["failure, no time down"].get_xdata() == pytest.approx(mdates.datestr2num("2025-01-21"), abs=1e-6)
    day, minute = (each[:, 0] for each in marks["outage"].get_path().to_polygons())
    assert [day.min(), day.max()] == pytest.approx(mdates.datestr2num(["2025-01-02", "2025-01-03"]), abs=1e-6)
    assert np.ptp(minute) > 59 / 300


def test_names_stay_text_in_the_figure_and_the_page(result, report):
    svg = ElementTree.fromstring(plots_of(result)["timeline 0"].image())
    assert HOSTILE in [each.text for each in svg.iterfind(".//{*}text")]
    assert not re.search("<[bi]>", report)
    assert "from 2025-01-01 to 2025-03-01, with the observation windows in 4 rows" in report


def test_the_page_lists_each_column_once(result, report):
    assert '<th scope="row">Start</th><td>start</td>' in report
    assert '<th scope="row">&lt;i&gt;Remark</th><td>not read</td>' in report
    assert "Columns:" not in report
    assert "Columns:" in log_words.log_account(result.record.setting.logs[0], HOURS)


def test_many_unread_columns_share_a_row():
    headers = [{"header": name, "role": "time" if name == "c" else "not read"} for name in "abcdefghij"]
    assert log_words.column_rows({"headers": headers})[1:] == [("c", "time"), ("a; b; d; e; f; g; h; i; j", "not read")]


def test_a_saved_result_gives_the_same_page(result, report, tmp_path):
    result.save(tmp_path / "saved")
    loaded = bayesrel.load_result(tmp_path / "saved")
    assert loaded.plot_data.timelines == result.plot_data.timelines
    assert page.render(loaded) == report


def test_a_result_saved_without_timelines_or_headers_opens(result, tmp_path):
    result.save(tmp_path / "saved")
    content, arrays = read_archive(tmp_path / "saved")
    del content["timelines"], content["setting"]["logs"][0]["headers"]
    write_archive(tmp_path / "old", content, arrays)
    loaded = bayesrel.load_result(tmp_path / "old")
    loaded.save(tmp_path / "again")
    report = page.render(bayesrel.load_result(tmp_path / "again"))
    assert "A timeline of" not in report
    assert '<th scope="row">Start</th><td>start</td>' in report
    with pytest.raises(bayesrel.InputError, match="log 0 has no timeline"):
        bayesrel.plots.timeline(loaded)


def test_a_log_of_totals_has_none():
    found = bayesrel.fit(pd.DataFrame({"events": [2], "exposure": [100]}), draws=500)
    assert found.plot_data.timelines == [None]
    assert timeline_of(chart(["A"], ends=0)) is None


def test_lives_of_one_name_share_a_row_and_units_of_no_copies_have_none():
    names, failures = ["A", "gone", "A", "batch", UNLISTED, UNLISTED], [(0, 300, 300), (1, 5, 5)]
    begins, ends = [0, 0, 500, 0, 0, 0], [300, 9000, 800, 1000, 1000, 1000]
    timeline = timeline_of(chart(names, failures, copies=[1, 0, 1, 20, 2, 3], begins=begins, ends=ends))
    assert (timeline.rows[0].windows, timeline.rows[0].failures) == ([[0, 300], [500, 800]], [300])
    assert (timeline.end, timeline.units) == (1000, 26)
    assert [each.get_text() for each in drawn(timeline).get_yticklabels()] == ["A", "batch ×20", "5 not in the log"]


def test_close_outages_merge_but_close_failures_do_not_become_an_outage():
    outages = [(0, 100, 200), (0, 10, 11), (0, 12, 13), (0, 120, 130)]
    first, second = timeline_of(chart(["A", "B"], [*outages, (1, 50.1, 50.1), (1, 50.2, 50.2), (1, 60, 60)])).rows
    assert first.outages == [[10, 13], [100, 200]]
    assert (second.outages, second.failures) == ([], [50.1, 60])


def test_a_large_fleet_gives_a_small_picture_with_its_extremes():
    random, size = np.random.default_rng(1), 100_000
    units = np.append(random.integers(size, size=900_000), np.full(100_000, 777))
    start = random.uniform(100, 900, len(units))
    failures = np.vstack([np.column_stack([units, start, start + 0.001]), (4242, 200, 800), (99, 1, 2), (98, 998, 999)])
    names = [*(f"U{i}" for i in range(size)), UNLISTED]
    timeline = timeline_of(chart(names, failures, copies=[*[1] * size, 50]))
    shown = [row.name for row in timeline.rows]
    assert len(set(shown)) == MOST_ROWS
    assert {"U777", "U4242", "U99", "U98"} < set(shown)
    assert shown == [*sorted(shown[:-1], key=lambda name: int(name[1:])), UNLISTED]
    assert max(len(row.outages) for row in timeline.rows) <= RESOLUTION + 1
    assert len(json.dumps(asdict(timeline))) < 50_000
    assert "leaves out 99,971 of the 100,050 units" in timeline_words.caption(timeline)


def test_no_unit_is_said_to_lead_where_all_tie():
    timeline = timeline_of(chart([f"U{i}" for i in range(50)], [(i, i, i) for i in range(50)]))
    assert "the most" not in timeline_words.caption(timeline)


def test_long_names_keep_both_ends():
    names = [f"North\n{'x' * 5000} {number}" for number in ("9" * 5000, 1)]
    labels = [each.get_text() for each in drawn(timeline_of(chart(names))).get_yticklabels()]
    assert labels == ["North xxxx…xxxxxxxx 1", "North xxxx…9999999999"]


@pytest.mark.parametrize(
    ("start", "hours", "label"),
    [
        ("2025-01-01T06:00", 5, "2025-01-01 06:00 to 2025-01-01 11:00 UTC"),
        ("2025-01-01", 0.01, "2025-01-01 00:00:00 to 2025-01-01 00:00:36 UTC"),
        ("0025-01-01", 2000 * 8765.82, "0025-01-01 to 2025-01-01 UTC"),
        ("2025-01-01", 7974 * 8765.82, "2025-01-01 to 9999-01-01 UTC"),
        ("2025-01-01", 1e9, "time, hours"),
    ],
)
def test_any_span_of_dates_can_be_drawn(start, hours, label):
    dates = Dates(float(np.datetime64(start, "us").astype(int)), 3.6e9, zoned=True)
    assert drawn(timeline_of(chart(["A"], ends=hours, dates=dates))).get_xlabel() == label


def test_the_first_screen_gives_a_readers_warning_in_plain_words():
    log = pd.DataFrame({"unit": ["P-1", "P1"], "start": [1, 5], "end": [2, 6], "type": ["planned", "forced"]})
    found = bayesrel.fit(log, draws=500)
    told = [note for note in found.notes if note.code in ("unit_names_alike", "planned_counted", "window_guessed")]
    assert len(told) == 3
    assert not {note.message for note in told} & set(plain_warnings(found.notes))
