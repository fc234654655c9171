"""An error carries the keys that its message says to set."""

import pickle

import pandas as pd
import pytest

import bayesrel
from bayesrel import InputError
from bayesrel.cli.log_options import flag_hint
from bayesrel.diagnostics.codes import codes
from bayesrel.logs.kinds import KINDS
from bayesrel.logs.sheet import SeveralColumnsError
from bayesrel.study.parameter_models import ParameterModelTable
from bayesrel.study.parameter_tables import ParameterTable
from bayesrel.study.tables import StudyTable
from relmodels.errors import located


@pytest.mark.parametrize(
    ("rows", "kind", "given", "keys"),
    [
        ({"a": [1], "b": [2]}, "durations", {}, ("columns",)),
        ({"time": ["1,500"]}, "durations", {}, ("decimal",)),
        ({"time": [3, 4], "event": [1, "maybe"]}, "durations", {}, ("ended",)),
        ({"time": [-3]}, "durations", {}, ()),
        ({"start": ["03/04/2024"], "end": ["05/04/2024"]}, "outages", {}, ("date_format",)),
        ({"start": ["2024-03-01"], "end": ["2024-03-02"]}, "outages", {"window": [0, 9]}, ("window",)),
    ],
)
def test_a_log_that_cannot_be_read(rows, kind, given, keys):
    with pytest.raises(InputError) as caught:
        bayesrel.read_log(pd.DataFrame(rows), kind, **given)
    assert caught.value.keys == keys


def test_several_columns_for_a_role_are_the_reason_that_no_kind_fits():
    with pytest.raises(SeveralColumnsError):
        bayesrel.read_log(pd.DataFrame({"count": [1], "failed": [2], "exposure": [3]}))


def test_keys_survive_a_place_and_a_pickle():
    with pytest.raises(InputError) as caught, located("logs[0]"):
        raise InputError("it fails.", keys=["window"])
    assert pickle.loads(pickle.dumps(caught.value)).keys == ("window",)  # noqa: S301


def test_each_key_has_one_flag():
    hint = flag_hint(["fleet_size", "time_zone", "fleet_size"])
    assert (hint.count("--fleet-size"), hint.count("--set time_zone=")) == (1, 1)
    assert not flag_hint([])


def test_the_keys_of_every_code_exist():
    tables = [*KINDS.values(), StudyTable, ParameterTable, ParameterModelTable]
    known = {key for table in tables for key in table.model_fields} | {"dist", "log_unit"}
    assert {key for code in codes().values() for key in code.keys} <= known
