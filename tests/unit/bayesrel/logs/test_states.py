import pandas as pd
import pytest
from messages import naming

import bayesrel
from bayesrel import InputError

PAIR = {"name": "k_out_of_n", "n_units": 2, "min_operating": 1}


def read(rows, **keys):
    frame = pd.DataFrame([row.split(",") for row in rows.split()], columns=["unit", "time", "state"])
    keys = {"observed": "continuous", "labels": {str(n): f"{n} failed" for n in range(3)}} | keys
    return bayesrel.read_log(frame, "states", model=PAIR, **keys)


@pytest.mark.parametrize(
    ("rows", "keys", "expected"),
    [
        ("A,0,0 A,10,1 A,12,2 A,13,1 A,16,0 A,20,0", {}, (2, 33, 2, 6)),
        ("A,20,0 A,16,0 A,13,1 A,12,2 A,10,1 A,0,0", {}, (2, 33, 2, 6)),
        ("A,0,0 A,10,1 A,12,0 B,5,1", {"window": [8, 20]}, (1, 34, 1, 14)),
        ("A,0,0 A,10,1 A,30,2", {"window": [0, 20]}, (1, 30, 0, 10)),
    ],
)
def test_a_continuous_log_counts_each_rate(rows, keys, expected):
    assert tuple(value for each in read(rows, **keys).evidence.values() for value in each.values()) == expected


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        ("A,0,0 A,10,2", {}, naming("row 1", '"0 failed" (row 0)', '"2 failed"')),
        ("A,0,0 A,10,3", {}, naming("row 1", '"3"')),
        ("A,0,0 B,10,1", {}, "no unit has rows at two different times"),
        ("A,0,0 A,5,0 A,5,1", {"observed": "visits"}, naming("row 2", '"0 failed" (row 1)', '"1 failed"')),
        ("A,0,0 A,5,1", {"observed": "visits", "exact": ["dead"]}, naming("exact", '"dead"')),
        ("A,0,0 A,5,1", {"exact": [1]}, naming("`exact`", '"visits"')),
    ],
)
def test_bad_states(rows, keys, message):
    with pytest.raises(InputError, match=message):
        read(rows, **keys)


def test_an_impossible_transition_can_be_skipped():
    log = read("A,0,0 A,10,2 A,12,1 A,15,1", skip_bad_rows=True)
    assert log.evidence["repair_rate"] == {"events": 1, "exposure": 5}
    assert [each["row"] for each in log.facts["skipped"]] == [1]


@pytest.mark.parametrize(
    ("rows", "observed"), [("A,0,0 A,1,0 A,2,0 A,3,1", "visits"), ("A,0,0 A,1,1 A,2,0 A,3,0", "continuous")]
)
def test_how_it_was_observed_is_guessed_with_a_warning(rows, observed):
    log = read(rows, observed=None)
    assert log.facts["observed"] == observed
    assert "observed_assumed" in {note.code for note in log.notes if note.level == "warning"}
