"""The quick ways through a large log agree with the plain ones."""

import numpy as np
import pytest

import bayesrel
from bayesrel.logs.order import by_unit_and_time


@pytest.mark.parametrize("arranged", [np.sort, lambda times: -np.sort(-times), np.copy])
@pytest.mark.parametrize("distinct", [5, 10**9])
@pytest.mark.parametrize("size", [0, 1, 300])
def test_rows_come_in_the_order_of_a_full_sort(arranged, distinct, size):
    rng = np.random.default_rng(size)
    units, ties = rng.integers(7, size=size), rng.random(size) < 0.5
    time = arranged(rng.integers(distinct, size=size).astype(float))
    assert by_unit_and_time(units, time).tolist() == np.lexsort((time, units)).tolist()
    assert by_unit_and_time(units, time, ties).tolist() == np.lexsort((ties, time, units)).tolist()


def test_one_odd_row_is_seen_far_into_a_large_log(tmp_path):
    lines = [f"P-{row % 9},{10 * row},{10 * row + 1}" for row in range(90_000)]
    lines[25_000], lines[47_000], lines[70_000] = "# a remark,,", "Total,,", "P-7\u00a0, 700000,700001"
    lines[89_000] = lines[3]
    (path := tmp_path / "outages.csv").write_text("\n".join(["unit,start,end", *lines]), encoding="utf-8")
    log = bayesrel.read_log(path, fleet_size=9, window=[0, 900_000])
    assert log.evidence["repair_rate"] == {"events": 89_997, "exposure": 89_997}
    assert {"remark_rows", "total_rows", "identical_rows", "outages_joined"} <= {note.code for note in log.notes}
