import contextlib

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from messages import naming, suggesting

from bayesrel import InputError

CLEAN = "cause,time,event\nwear,1.5,1\nleak,2,0\nwear,4,1\n"


def evidence(result):
    return tuple(result["parameters"]["failure_rate"]["evidence"].values())


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , ").upper(),
        CLEAN.replace("\n", ",,\n,,\n"),
        "\n" + CLEAN.replace("leak", '"a, b\nc"'),
    ],
)
def test_forms_of_the_same_file(read_log, content):
    assert evidence(read_log(content, "durations")) == (2, 7.5)


def test_rows_are_numbered_as_in_the_file(read_log):
    with pytest.raises(InputError, match="row 6: "):
        read_log('\ncause,time\n"two\nlines",1\n\nx,-1\n', "durations")


def test_where_keeps_rows_and_counts_the_others(read_log):
    where = {"Cause": ["WEAR", "rust"], "time": [1.5, 2, "4.0"]}
    assert evidence(read_log(CLEAN, "durations", where=where)) == (2, 7.5)  # the other cause censors a life
    result = read_log(CLEAN, "durations", where=where, parameter="repair_rate")
    assert result["parameters"]["repair_rate"]["evidence"] == {"events": 2, "exposure": 5.5}
    assert result["logs"][0]["rows"] == {"read": 3, "filtered": 1, "used": 2}
    assert any(note["code"] == "filter_unmatched" and '"rust"' in note["message"] for note in result["notes"])


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("", {}, "the file is empty"),
        (b"PK\x03\x04", {}, "Save the sheet as CSV"),
        ("cause,time\ndéfaut,1\n".encode("cp1252"), {"encoding": "utf-8"}, "line 2 is not text in the encoding"),
        ("time,event\n2,1\n1,5,0\n", {}, "row 3: it has 3 cells under 2 headers"),
        ('time,note\n1,"open\n2,x\n', {}, "row 2: cannot be read as CSV"),
        ('time\n"1,500"\n', {}, naming("row 2", '"time" (1,500)', '","')),
        ("time;event\n900;1\n1.500;1\n", {}, naming("row 3", '"time" (1.500)')),
        ("a,b\n1,2\n", {}, naming('"a"', '"b"')),
        ("age,duration\n1,2\n", {}, naming('"age"', '"duration"')),
        ("x,x\n1,2\n", {"columns": {"time": "x"}}, naming('"x"')),
        (CLEAN, {"columns": {"time": "tme"}}, suggesting("time", after=['"tme"'])),
        (CLEAN, {"columns": {"tme": "time"}}, suggesting("time", after=['"tme"'])),
        (CLEAN, {"columns": {"time": "time", "entry": "time"}}, naming("`columns`")),
        (CLEAN, {"where": {"cause": "waer"}}, suggesting("wear")),
        (CLEAN, {"where": {"cause": "leak", "event": 1}}, naming("`where`")),
        (CLEAN, {"file": "logs.csv"}, suggesting("log.csv")),
        (CLEAN, {"file": "."}, "not a file"),
    ],
)
def test_what_cannot_be_read_says_why(read_log, content, keys, message):
    with pytest.raises(InputError, match=message):
        read_log(content, "durations", **keys)


_CELLS = st.sampled_from(["", "0", "1", "7", "-1", "1e400", "1e-320", "x", '"', "2024-03-01", "9999-12-31 23:59Z", "é"])


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)
@given(
    st.sampled_from([("counts", "events,exposure"), ("durations", "time,event,entry"), ("outages", "unit,start,end")]),
    st.binary(max_size=20)
    | st.lists(st.lists(_CELLS, max_size=3).map(",".join), max_size=3).map("\n".join).map(str.encode),
)
def test_any_content_is_read_or_refused(read_log, form, body):
    with contextlib.suppress(InputError):
        assert min(evidence(read_log(form[1].encode() + b"\n" + body, form[0]))) >= 0
