"""The calls of a notebook, in a real Jupyter kernel."""

import nbformat
import pytest
from nbclient import NotebookClient

pytestmark = pytest.mark.slow

OPENING = """
import pickle
import pandas as pd, pymc as pm, xarray as xr
import bayesrel, fuzzyrel, relmodels
system = relmodels.get("k_out_of_n", n_units=2, min_operating=1)
rates = {"failure_rate": 0.1, "repair_rate": 2}
number = fuzzyrel.Trapezoid(0.05, 0.1, 0.1, 0.2)
fuzzy = fuzzyrel.propagate(system, "mttf", failure_rate=number, repair_rate=2)
result = bayesrel.run({
    "model": system, "draws": 2000, "parameters": {"failure_rate": {"events": 20, "exposure": 200}, "repair_rate": 2}
})
swept = bayesrel.sweep(result, {"n_units": [2, 3], "repair_rate": [1, 2, 4]})
"""
SHOWN = ["system", "number", "fuzzy", "result", "swept"]
VALUES = {
    'system.evaluate("mttf", **rates)': 115,
    'system.sensitivity("mttf", wrt="repair_rate", **rates)': 50,
    'system.measure("mttf", failure_rate=pm.DiracDelta.dist(0.1), repair_rate=2).eval(mode="FAST_COMPILE")': 115,
    "fuzzy.cut(0)[0]": 32.5,
    'bayesrel.sweep(system, {"repair_rate": [1, 2]}, failure_rate=0.1)["mttf"][1]': 115,
    'pickle.loads(pickle.dumps(system)).evaluate("mttf", **rates)': 115,
    'system.evaluate("mttf", failure_rate=pd.Series({"a": 0.2, "b": 0.1}), repair_rate=2)["b"]': 115,
    'system.evaluate("mttf", failure_rate=xr.DataArray([0.1], dims="x"), repair_rate=2).isel(x=0)': 115,
}


def test_tables_plots_and_values(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    tables = [*SHOWN, *(f"{name}.to_frame()" for name in SHOWN)]
    plots = [f"{name}.plot();" for name in SHOWN]
    sources = [OPENING, *tables, *plots, *(f"float({call})" for call in VALUES)]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in sources])
    client = NotebookClient(notebook, kernel_name="python3", timeout=600, resources={"metadata": {"path": tmp_path}})
    outputs = {cell.source: cell.outputs for cell in client.execute().cells}
    assert not outputs[OPENING]
    for source in tables:
        assert "<table" in outputs[source][0].data["text/html"], source
    for source in plots:
        (image,) = outputs[source]
        assert len(image.data["image/png"]) > 5_000, source
    for call, value in VALUES.items():
        assert float(outputs[f"float({call})"][-1].data["text/plain"]) == pytest.approx(value), call
