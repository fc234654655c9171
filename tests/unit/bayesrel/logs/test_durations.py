import pytest
from messages import naming

from bayesrel import InputError


def rate(result):
    return result["parameters"]["failure_rate"]


def test_zeros_and_ties_are_kept(read_log):
    assert rate(read_log("hours\n0\n2\n2\n4\n", "durations"))["asymptotic"]["estimate"] == 0.5


def test_a_negative_duration_names_its_row(read_log):
    with pytest.raises(InputError, match=naming("row 2", '"hours" (-3)')):
        read_log("hours\n-3\n2\n4\n", "durations")


def test_late_entry(read_log):
    found = rate(read_log("entry,exit,failed\n10,12,yes\n10,15,no\n5,9,yes\n", "durations"))
    assert found["evidence"] == {"events": 2, "exposure": 11}
    assert found["asymptotic"]["estimate"] == pytest.approx(2 / 11)


@pytest.mark.parametrize(
    "content",
    [
        "time,event\n3,1\n4,0\n4,0\n",
        "time,Status\n3,Failed\n4,censored\n4,S\n",
        "time,censored\n3,no\n4,TRUE\n4,1\n",
        "time,censored\n3,failed\n4,censored\n4,censored\n",
        "time,event,count\n3,1.0,1\n4,0.0,2\n9,1,0\n",
    ],
)
def test_right_censoring(read_log, content):
    assert rate(read_log(content, "durations"))["evidence"] == {"events": 1, "exposure": 11}


@pytest.mark.parametrize(("headers", "spare"), [("time,broke,entry", '"broke"'), ("time,event,n", '"n"')])
def test_an_unrecognised_column_is_pointed_out(read_log, headers, spare):
    notes = read_log(f"{headers}\n3,1,2\n4,0,3\n", "durations")["notes"]
    assert any(n["code"] == "columns_unused" and n["level"] == "warning" and spare in n["message"] for n in notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("entry,time\n5,4\n", naming("row 2", '"time" (4)', '"entry" (5)')),
        ("time,event\n3,2\n4,maybe\n", naming("row 2", '"event" (2)', "1 other row")),
        ("lower,upper\n3,2\n", naming("row 2", '"upper" (2)', '"lower" (3)')),
        ("time\n1\ninf\n", naming("row 3", '"time" (inf)')),
    ],
)
def test_bad_durations(read_log, content, message):
    with pytest.raises(InputError, match=message):
        read_log(content, "durations")


def test_durations_that_are_all_zero_give_no_estimate(read_log):
    result = read_log("time\n0\n0\n", "durations")
    assert "bayes" not in rate(result)
    assert "not_estimated" in {note["code"] for note in result["notes"]}


def test_real_repair_times(read_log, root):
    content = (root / "data/transceiver_repair_times.csv").read_bytes()
    found = rate(read_log(content, "durations", study_keys={"robust": False}))
    assert found["evidence"] == pytest.approx({"events": 46, "exposure": 165.9})
    assert found["asymptotic"]["wald"] == pytest.approx([0.197148, 0.357403], abs=1e-6)


def test_real_transformers_that_enter_late(read_log, check_data):
    found = rate(read_log((check_data / "power_transformers.csv").read_bytes(), "durations", "year"))
    assert found["evidence"] == pytest.approx({"events": 318, "exposure": 39_989.8})
