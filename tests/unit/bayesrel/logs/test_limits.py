import io
import zipfile

import pandas as pd
import pytest
from messages import naming

import bayesrel
from bayesrel import InputError
from bayesrel.logs.files import limits


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "log.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)  # a hole, which takes no room
    with pytest.raises(InputError, match=naming("4,000")):
        bayesrel.read_log(tmp_path / "log.csv")


@pytest.mark.parametrize(
    "save",
    [
        lambda f: f.to_csv().encode(),
        lambda f: f.to_json(orient="records", lines=True).encode(),
        pd.DataFrame.to_parquet,
    ],
)
def test_too_many_rows(tmp_path, monkeypatch, save):
    assert limits.MAX_ROWS > 10_000_000
    monkeypatch.setattr(limits, "MAX_ROWS", 50)
    (tmp_path / "log").write_bytes(save(pd.DataFrame({"time": range(60)})))
    with pytest.raises(InputError, match=naming("50")):
        bayesrel.read_log(tmp_path / "log")


def test_too_many_columns(tmp_path):
    (tmp_path / "log.csv").write_text("time" + ",x" * limits.MAX_COLUMNS + "\n1\n")
    with pytest.raises(InputError, match="2,001 columns"):
        bayesrel.read_log(tmp_path / "log.csv")


def test_a_workbook_that_expands_beyond_reason(tmp_path):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 30_000_000)
    (tmp_path / "log.xlsx").write_bytes(buffer.getvalue())
    with pytest.raises(InputError, match=naming("30", "20")):
        bayesrel.read_log(tmp_path / "log.xlsx")
