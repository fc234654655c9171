import pytest
from messages import naming, suggesting

from bayesrel import InputError


def evidence(result, name="failure_rate"):
    return result["parameters"][name]["evidence"]


def codes(result):
    return {note["code"] for note in result["notes"]}


def test_rows_add_up_and_say_so(read_log):
    result = read_log("Site,Failures,Operating hours\na,2,100\nb,0,50.5\n", "counts", study_keys={"robust": False})
    assert evidence(result) == {"events": 2, "exposure": 150.5}
    assert "groups_pooled" in codes(result)


def test_trials(read_log):
    result = read_log("failures,demands\n1,20\n2,30\n", "counts", parameter="switch_failure_prob")
    assert evidence(result, "switch_failure_prob") == {"events": 3, "trials": 50}
    assert result["parameters"]["switch_failure_prob"]["bayes"]["mean"] == pytest.approx(3.5 / 51)


def test_a_total_row_is_not_counted_twice(read_log):
    result = read_log("unit,events,exposure\na,2,100\nb,1,50\nTotal,3,150\n", "counts")
    assert evidence(result) == {"events": 3, "exposure": 150}
    assert "total_rows" in codes(result)


@pytest.mark.parametrize(("unit", "exposure"), [("1000 hours", 2000), ("days", 48), ("month", 1460), ("30 min", 1)])
def test_a_log_in_its_own_unit(read_log, unit, exposure):
    assert evidence(read_log("events,exposure\n1,2\n", "counts", time_unit=unit))["exposure"] == pytest.approx(exposure)


def test_a_label_converts_only_to_itself(read_log):
    assert evidence(read_log("events,exposure\n1,2\n", "counts", "km", time_unit="1000 km"))["exposure"] == 2000
    with pytest.raises(InputError, match=suggesting("hour", after=['"huor"'])):
        read_log("events,exposure\n1,2\n", "counts", time_unit="huor")
    with pytest.raises(InputError, match=naming("time_unit", '"km"')):
        read_log("events,exposure\n1,2\n", "counts", time_unit="km")


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("units,hours,failures\n5,2000,0\n", "columns_unused"),
        ("x,events,hours\na,1,9\nb,2,8\nAll,3,17\n", "total_rows"),
    ],
)
def test_a_table_that_may_mean_something_else_is_warned_of(read_log, content, code):
    assert code in {note["code"] for note in read_log(content, "counts")["notes"] if note["level"] == "warning"}


@pytest.mark.parametrize(
    ("header", "warned"),
    [("days", True), ("thousand_hours", True), ("hours (x1000)", True), ("km", True), ("Time (h)", False)],
)
def test_a_header_that_names_another_unit(read_log, header, warned):
    result = read_log(f"events,{header}\n1,2\n", "counts", columns={"exposure": header})
    assert ("unit_mismatch" in codes(result)) == warned


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("events,exposure\n1,5\n1.5,5\n", naming("row 3", '"events" (1.5)')),
        ("events,exposure\n1.000,5\n", naming("row 2", '"events" (1.000)')),
        ("events,exposure\n1,0\n", naming("row 2", '"events" (1)', '"exposure" (0)')),
        ("events,exposure\n1,\n", r'row 2: "exposure" \(blank\)'),
        ("events,exposure\n1,1e308\n1,1e308\n", "more than a number can hold"),
        ("events,trials\n3,2\n", naming("row 2", '"events" (3)', '"trials" (2)')),
        ("events,trials\n1,2\n", naming("parameters.failure_rate")),
        ("year,events\n2024,2\n", "neither is recognised"),
        ("count,time,failed\n5,2000,0\n", naming('"count"', '"failed"')),
        ("events,size\n1,2\n", "neither is recognised"),
        ("events,exposure,trials\n1,2,3\n", naming('"events"', '"exposure"', '"trials"')),
        ("events,exposure\n", "no rows"),
    ],
)
def test_bad_counts(read_log, content, message):
    with pytest.raises(InputError, match=message):
        read_log(content, "counts")


@pytest.mark.parametrize(
    ("model", "poisson", "posterior"), [("HMS5C4040BLE640", 6.8952, 4.4209), ("ST16000NM002J", 2.6077, 1.6720)]
)
def test_real_drives_without_a_failure(read_log, check_data, model, poisson, posterior):
    content = (check_data / "backblaze_2026q1.csv").read_bytes()
    result = read_log(
        content,
        "counts",
        "100 years",
        time_unit="day",
        columns={"exposure": "drive_days"},
        where={"model_short": model},
    )
    rate = result["parameters"]["failure_rate"]
    assert (rate["exact"]["upper_limit"], rate["bayes"]["upper_limit"]) == pytest.approx((poisson, posterior), abs=1e-4)
