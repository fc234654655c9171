import numpy as np
import pandas as pd
import pytest
import xarray as xr

import relmodels
from relmodels import InputError

UNIT = relmodels.get("repairable_unit")
FAILING = pd.Series({"north": 1.0, "south": 3.0})
MENDING = pd.Series({"south": 1.0, "north": 4.0})


def test_series_align_by_label():
    found = UNIT.evaluate("availability", failure_rate=FAILING, repair_rate=MENDING)
    assert found.to_dict() == pytest.approx({"north": 0.8, "south": 0.25})
    frame = pd.DataFrame({"failure_rate": FAILING, "repair_rate": MENDING})
    pd.testing.assert_series_equal(UNIT.evaluate("availability", parameters=frame), found)
    assert UNIT.sensitivity("mttf", wrt="failure_rate", failure_rate=FAILING)["south"] == pytest.approx(-1 / 9)


def test_times_are_columns_or_are_paired_by_label():
    curves = UNIT.evaluate("reliability", t=[1, 2], failure_rate=FAILING)
    assert curves.loc["south", 2] == pytest.approx(np.exp(-6))
    paired = UNIT.evaluate("reliability", t=MENDING, failure_rate=FAILING)
    assert paired.to_dict() == pytest.approx({"north": np.exp(-4), "south": np.exp(-3)})


def test_a_data_frame_takes_a_series_along_its_index():
    rates = pd.DataFrame({"low": FAILING, "high": 4 * FAILING})
    assert UNIT.evaluate("availability", repair_rate=MENDING, failure_rate=rates).loc["north", "high"] == 0.5
    assert UNIT.evaluate("reliability", t=[1, 2], failure_rate=rates).loc["north", ("high", 2)] == pytest.approx(
        np.exp(-8)
    )


def test_data_arrays_broadcast_by_name():
    failing = xr.DataArray([[1.0, 3.0], [2.0, 6.0]], coords={"draw": [0, 1], "site": ["north", "south"]})
    mending = xr.DataArray([[1.0, 2.0], [4.0, 8.0]], coords={"site": ["south", "north"], "crew": ["a", "b"]})
    found = UNIT.evaluate("availability", failure_rate=failing, repair_rate=mending)
    xr.testing.assert_allclose(found, (mending / (failing + mending)).reindex_like(found).transpose(*found.dims))
    assert UNIT.evaluate("reliability", t=[1, 2, 3], failure_rate=failing).dims == ("draw", "site", "t")
    mixed = UNIT.evaluate("availability", failure_rate=failing, repair_rate=MENDING.rename_axis("site"))
    assert mixed.sel(draw=0, site="north") == 0.8
    stacked = UNIT.evaluate("mttf", failure_rate=failing.stack(sample=("draw", "site")))
    xr.testing.assert_allclose(stacked.unstack(), 1 / failing)


@pytest.mark.parametrize(
    ("other", "named"),
    [
        (pd.Series({"north": 1.0, "east": 2.0}), "east"),
        (pd.Series([1.0, 2.0]), "north"),
        (pd.Series([1.0, 2.0, 3.0], ["south", "north", "north"]), "repeated"),
        (xr.DataArray([1.0, 2.0], dims="site"), "needs a name"),
    ],
)
def test_labels_that_do_not_match(other, named):
    with pytest.raises(InputError, match=named):
        UNIT.evaluate("availability", failure_rate=FAILING, repair_rate=other)
