import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from messages import naming

import bayesrel
from bayesrel import InputError


def read(rows, **keys):
    frame = pd.DataFrame([row.split(",") for row in rows.split()], columns=["unit", "time", "event"])
    return bayesrel.read_log(frame, "events", **{"fleet_size": 2, "window": [0, 10]} | keys)


def evidence(log):
    """Failures, time up, repairs, time down."""
    return tuple(value for each in log.evidence.values() for value in each.values())


@pytest.mark.parametrize(
    ("rows", "keys", "expected", "code"),
    [
        ("A,1,down A,2,down A,3,up A,6,up", {}, (1, 15, 1, 5), "outages_joined"),
        ("A,1,down A,2,down A,3,up A,6,up", {"nested": False}, (1, 18, 1, 2), "outages_joined"),
        ("A,4,up A,4,down", {}, (1, 20, 1, 0), None),
        ("A,2,up B,7,down", {}, (1, 15, 1, 5), "down_at_start"),
        ("A,1,down A,2,down A,3,up", {}, (1, 11, 0, 9), "open_outage_followed"),
        ("A,1,E1 A,2,Clear B,3,e2 B,5,clear", {"down": ["E1", "E2"], "up": "clear"}, (2, 17, 2, 3), None),
    ],
)
def test_pairing(rows, keys, expected, code):
    log = read(rows, **keys)
    assert evidence(log) == expected
    assert code is None or code in {note.code for note in log.notes}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,1,down A,2,up A,3,up", naming("row 2", '"event" (up)', '"time" (3)')),
        ("A,1,down A,2,up A,3,tested", naming("row 2", '"event" (tested)')),
        ("A,1,x A,2,y", naming('"x"', '"y"')),
    ],
)
def test_bad_events(rows, message):
    with pytest.raises(InputError, match=message):
        read(rows)


@given(
    st.lists(st.tuples(st.sampled_from("AB"), st.integers(-3, 12), st.integers(0, 6)), min_size=1, max_size=10),
    st.integers(0, 99),
)
def test_events_in_any_order_are_their_outages(outages, seed):
    rows = [
        f"{unit},{time},{event}"
        for unit, start, length in outages
        for time, event in ((start, "down"), (start + length, "up"))
    ]
    frame = pd.DataFrame(
        [(unit, start, start + length) for unit, start, length in outages], columns=["unit", "start", "end"]
    )
    expected = bayesrel.read_log(frame, "outages", fleet_size=2, window=[0, 10])
    assert evidence(read(" ".join(np.random.default_rng(seed).permutation(rows)))) == evidence(expected)
