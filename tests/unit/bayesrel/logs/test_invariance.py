"""What must leave a result as it is, and what must never give a traceback."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from messages import naming

import bayesrel
import relmodels
from bayesrel import InputError
from bayesrel.logs.kinds import KINDS
from bayesrel.time_units import SECONDS

UNIT = relmodels.get("repairable_unit")
OUTAGES = st.lists(st.tuples(st.sampled_from("ABC"), st.floats(-10, 90), st.floats(0, 20)), min_size=1, max_size=8).map(
    lambda rows: [
        (unit, round(start, 2), round(round(start, 2) + length, 2)) for unit, start, length in [*rows, ("D", 5, 1)]
    ]
)


def estimates(rows, *, scale=1.0, unit="hour", **keys):
    """The figures of the MTTF and availability, and the checks' p-values."""
    frame = pd.DataFrame(rows, columns=["unit", "start", "end"])
    frame[["start", "end"]] *= scale
    log = {"kind": "outages", "file": frame, "fleet_size": 5, "window": [0, 100 * scale]} | keys
    result = bayesrel.run({"model": UNIT, "time_unit": unit, "draws": 200, "alpha": [1], "logs": [log]})
    probabilities = [check["p_value"] for check in result.to_dict()["checks"]]
    return result.summary().loc["mttf"].to_numpy(), np.append(result.summary().loc["availability"], probabilities)


@settings(max_examples=10)
@given(OUTAGES, st.randoms(use_true_random=False))
def test_row_order(rows, random):
    np.testing.assert_equal(estimates(random.sample(rows, len(rows))), estimates(rows))


@settings(max_examples=10)
@given(OUTAGES, st.floats(0, 1))
def test_splitting_an_outage_in_two(rows, share):
    unit, start, end = rows[0]
    middle = min(start + share * (end - start), end)
    np.testing.assert_equal(estimates([(unit, start, middle), *rows[1:], (unit, middle, end)]), estimates(rows))


@settings(max_examples=10)
@given(OUTAGES, st.sampled_from(list(SECONDS)), st.sampled_from(list(SECONDS)))
def test_the_units_of_the_log_and_of_the_study(rows, of_log, of_study):
    mttf, others = estimates(rows, scale=3600 / SECONDS[of_log], unit=of_study, time_unit=of_log)
    expected = estimates(rows)
    np.testing.assert_allclose(mttf * SECONDS[of_study] / 3600, expected[0], rtol=1e-6)
    np.testing.assert_allclose(others, expected[1], rtol=1e-6)


_STARTS = [
    b"",
    b"PK\x03\x04",
    b"PAR1",
    b"\xff\xfe",
    b"[{",
    b'{"time":',
    b"sep=;\n",
    b"unit,time,event\n",
    b"time,state\n",
]
_STARTS += [b"unit;start;end\n", b"lower,upper,count\n", b"events,exposure\n"]
_CELLS = st.sampled_from(
    ["", "0", "1", "7", "-1", "1e308", "1,5", "1:30", "up", "down", '"', "2024-03-01", "1/2/03", "Total"]
)
_TABLES = st.lists(st.lists(_CELLS, min_size=1, max_size=3).map(",".join), max_size=4).map("\n".join).map(str.encode)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=400)
@given(st.sampled_from(_STARTS), st.binary(max_size=60) | _TABLES, st.sampled_from([None, *KINDS]), st.booleans())
def test_arbitrary_bytes_are_read_or_refused(tmp_path, start, body, kind, skip):
    (tmp_path / "log").write_bytes(start + body)
    with contextlib.suppress(InputError):
        log = bayesrel.read_log(tmp_path / "log", kind, skip_bad_rows=skip)
        assert all(0 <= value < np.inf for each in log.evidence.values() for value in each.values())
        rows = log.facts["rows"]
        assert rows["read"] == sum(rows.get(key, 0) for key in ("used", "filtered", "outside_window", "skipped"))


def test_impossible_rows_are_counted_or_listed():
    frame = pd.DataFrame({"hours": ["5", "-1", "x", "7", "-2", "5"]})
    with pytest.raises(InputError, match=naming("row 2", '"hours" (x)')):
        bayesrel.read_log(frame)
    with pytest.raises(InputError, match=naming("row 1", '"hours" (-1)', "1 other row")):
        bayesrel.read_log(frame.drop(2))
    log = bayesrel.read_log(frame, skip_bad_rows=True)
    assert log.facts["rows"] == {"read": 6, "filtered": 0, "used": 3, "identical": 1, "skipped": 3}
    assert [each["row"] for each in log.facts["skipped"]] == [1, 2, 4]
    assert "rows_skipped" in {note.code for note in log.notes if note.level == "warning"}
