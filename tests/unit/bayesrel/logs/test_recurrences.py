import pandas as pd
import pytest
from messages import naming

import bayesrel
from bayesrel import InputError


def read(rows, **keys):
    frame = pd.DataFrame([row.split(",") for row in rows.split()], columns=["unit", "time", "event"])
    return bayesrel.read_log(frame, "recurrences", **keys)


@pytest.mark.parametrize(
    ("rows", "keys", "expected", "warnings"),
    [
        ("A,3,1 A,9,0 B,8,0", {}, (1, 17), set()),
        ("A,3,1 A,3,1 A,3,0", {}, (2, 3), {"identical_rows"}),
        ("A,3,1 A,5,1 B,8,0", {}, (2, 13), {"window_guessed"}),
        ("A,3,1 A,12,1 B,8,0", {"window": [2, 10], "fleet_size": 4}, (1, 30), set()),
        ("A,3,1 B,5,1", {"window": [0, 10]}, (2, 20), {"fleet_size_guessed"}),
        ("A,2024-01-02,installed A,2024-01-03,failed A,2024-01-05,end", {}, (1, 72), set()),
    ],
)
def test_exposure(rows, keys, expected, warnings):
    log = read(rows, **keys)
    assert tuple(log.evidence["failure_rate"].values()) == expected
    assert {note.code for note in log.notes if note.level == "warning"} == warnings


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        ("A,3,0 A,5,1", {}, naming("row 1", '"event" (1)', '"time" (5)')),
        ("A,3,0 A,5,0", {}, naming("row 0", '"event" (0)', '"time" (3)')),
        ("A,-3,1 A,5,0", {}, naming("row 0", '"time" (-3)')),
        ("A,3,1 A,5,0", {"fleet_size": 3}, naming("fleet_size")),
    ],
)
def test_bad_recurrences(rows, keys, message):
    with pytest.raises(InputError, match=message):
        read(rows, **keys)
