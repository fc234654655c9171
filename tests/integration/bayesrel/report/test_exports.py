import csv
import json
import re
import subprocess
import sys

import arviz as az
import numpy as np
import openpyxl
import pandas as pd
import pytest
from messages import naming, suggesting

import bayesrel
from bayesrel import InputError
from bayesrel.spreadsheets import as_csv
from relmodels import MarkovChain, Move

FORMULA = '=HYPERLINK("x")\x07'
STUDY = """draws = 200
measures = ["mttf"]
model.name = "repairable_unit"
logs = [{ kind = "counts", file = "summary.csv", parameter = "failure_rate" }]
"""


@pytest.fixture(scope="module")
def result():
    def transitions(state, p):
        return [Move("down", rate=p["a/b"] + p["-c "])] if state == "up" else []

    chain = MarkovChain(transitions, initial="up", down=["down"], parameters=["a/b", "-c "])
    parameters = {"a/b": {"events": 4, "exposure": 1000}, "-c ": {"events": 0, "exposure": 1e5}}
    study = {"title": FORMULA, "time_unit": "@km", "model": chain, "parameters": parameters, "draws": 500}
    return bayesrel.run(study | {"measures": ["reliability(t=720)"], "alpha": [0, 1]})


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(STUDY)
    (tmp_path / "summary.csv").write_text("events,exposure\n7,100\n")
    return tmp_path


def test_a_workbook_has_numbers_and_no_formula(result, tmp_path):
    bayesrel.write_tables(result, tmp_path / "t.xlsx")
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert book["about"]["B2"].value == FORMULA.replace("\x07", " ")
    expected, found = result.summary(), pd.read_excel(tmp_path / "t.xlsx", index_col="name")
    np.testing.assert_allclose(found.loc[expected.index, expected.columns], expected, rtol=1e-15)


def test_csv_keeps_every_digit_and_no_formula(result, tmp_path):
    files = bayesrel.write_tables(result, tmp_path / "tables")
    assert sorted(files) == sorted((tmp_path / "tables").iterdir())
    for file in files:
        with file.open(encoding="utf-8-sig", newline="") as stream:
            cells = [cell for row in csv.reader(stream, quoting=csv.QUOTE_NONNUMERIC) for cell in row]
        assert not [cell for cell in cells if isinstance(cell, str) and cell.startswith(tuple("=+-@"))]
    found, expected = pd.read_csv(files[0], index_col="name", dtype=str), result.summary()
    cells = found.loc[["a/b", "'-c ", "reliability(t=720)"], expected.columns]
    np.testing.assert_array_equal(cells.map(float), expected)  # pandas 3.0 would round the last digits
    curves = pd.read_csv(tmp_path / "tables/curves.csv")
    pd.testing.assert_frame_equal(curves, result.curves())


def test_only_text_is_guarded():
    row = [-1.5, np.inf, np.nan, None, "-1.5", " =x", "a;=x", "\t@x", "a-b"]
    assert as_csv([row]).decode("utf-8-sig") == '-1.5,inf,,,"\'-1.5","\' =x","a;\'=x","\'\t\'@x","a-b"\r\n'


def test_arviz_opens_the_posterior_whatever_its_names(result, tmp_path):
    bayesrel.write_netcdf(result, tmp_path / "p.nc")
    draws = az.from_netcdf(tmp_path / "p.nc").posterior
    assert set(draws.data_vars) == {"a%2Fb", "_-c%20", "reliability(t=720)"}
    np.testing.assert_allclose(draws["reliability(t=720)"], np.exp(-720 * (draws["a%2Fb"] + draws["_-c%20"])))
    np.testing.assert_array_equal(draws["_-c%20"], result.posterior.posterior["-c "])


def test_bad_arguments(result, tmp_path):
    with pytest.raises(InputError, match=suggesting("svg")):
        bayesrel.write_figures(result, tmp_path, format="svgz")
    with pytest.raises(InputError, match="not the name of a file"):
        bayesrel.write_netcdf(result, None)


def test_a_failed_write_leaves_the_earlier_file(result, tmp_path, monkeypatch):
    def fail(path, *_):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "r").write_text("earlier")
    monkeypatch.setattr("bayesrel.results.result.write_archive", fail)
    with pytest.raises(InputError, match="No space left"):
        result.save(tmp_path / "r")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


def test_a_saved_run_is_reported_and_exported_without_its_inputs(cli, folder):
    status, first, _ = cli("run", "s.toml", "--save", "out/r", "--tables", "out/one.csv")
    assert status == 0
    assert re.search(naming("summary.csv", "inputs"), cli("report", "out/r", "--tables", "summary.csv")[2])
    assert re.search(naming("out/r", "inputs"), cli("report", "out/r", "--report", "out/r")[2])
    for name in ("s.toml", "summary.csv"):
        (folder / name).unlink()
    flags = ["--tables", "two.csv", "--figures", "f", "--figure-format", "png", "--netcdf", "p.nc"]
    assert cli("report", "out/r", *flags)[:2] == (0, first)
    assert (folder / "two.csv").read_bytes() == (folder / "out/one.csv").read_bytes()
    images = {each.name: each.read_bytes()[:4] for each in (folder / "f").iterdir()}
    names = ["curve-reliability", "comparison-mttf", "comparison-failure_rate", "diagram-0"]
    assert images == {f"{name}.png": b"\x89PNG" for name in names}
    assert az.from_netcdf("p.nc").posterior["mttf"].shape == (1, 200)
    assert json.loads(cli("report", "--schema")[1]) == bayesrel.result_schema()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--save s.toml", naming("s.toml", "inputs")),
        ("--netcdf summary.csv", naming("summary.csv", "inputs")),
        ("--tables .", naming("summary.csv", "inputs")),
        ("--save a --netcdf b/../A", naming("result", "posterior")),
        ("--save a --tables a", naming("a", "result", "tables")),
        ("--report t/notes.csv --tables t", naming("report", "tables")),
        ("--report f/diagram-0.svg --figures f", naming("f/diagram-0.svg", "report", "figures")),
        ("--save f --figures f", naming("f", "result", "figures")),
        ("--figures s.toml", naming("s.toml", "folder")),
        ("--figures plot.png", naming("plot.png", "--figures", "--figure-format")),
        ("--figure-format png", naming("--figure-format", "--figures")),
        ("--tables t.xls", naming("t.xls", ".xlsx", ".csv")),
        ("--report s.toml/r.html", naming("r.html", "s.toml")),
    ],
)
def test_places_are_checked_before_the_run(cli, folder, monkeypatch, flags, message):
    monkeypatch.delattr("bayesrel.study.analysis.run")
    status, out, err = cli("run", "s.toml", *flags.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert re.search(message, err)
    assert len(list(folder.iterdir())) == 2


@pytest.mark.slow
def test_json_alone_imports_nothing_for_the_exports(folder):
    """xarray is not listed, since arviz-stats, which gives the intervals, imports it."""
    script = (
        "import sys; from bayesrel.cli import main; "
        "assert main(sys.argv[1:]) == 0; "
        "assert not {'matplotlib', 'arviz', 'openpyxl', 'bayesrel.study.recording.curves'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script, "run", "s.toml", "--json"], capture_output=True, check=True)
