"""Where a library's internals are used, a change in them is an error and never a silent fallback."""

import importlib.util
import sys
from pathlib import Path
from types import SimpleNamespace

import numba
import openpyxl
import pytensor
import pytest
from threadpoolctl import threadpool_info

import bayesrel
from relmodels._backend import caches, jit
from relmodels.errors import UnsupportedLibraryError


def test_numba_compiles_a_kernel_again_when_its_stamp_changes(tmp_path, monkeypatch):
    (file := tmp_path / "doubling.py").write_text("def double(x):\n    return 2 * x\n")
    spec = importlib.util.spec_from_file_location("doubling", file)
    monkeypatch.setitem(sys.modules, "doubling", module := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(module)

    def is_read_from_disk(stamp):
        monkeypatch.setattr(jit, "source_stamp", lambda _: stamp)
        kernel = jit.kernel(module.double)
        assert kernel(2) == 4
        return bool(kernel.stats.cache_hits)

    assert [is_read_from_disk(stamp) for stamp in (1, 1, 2)] == [False, True, False]


@pytest.mark.parametrize("cache", [None, SimpleNamespace(_cache_file=SimpleNamespace())])
def test_a_numba_whose_cache_cannot_be_stamped_is_refused(cache, monkeypatch):
    monkeypatch.setattr(numba, "njit", lambda **_: lambda _: SimpleNamespace(_cache=cache))
    with pytest.raises(UnsupportedLibraryError, match="numba"):
        jit.kernel(abs)


def test_pytensor_is_redirected_or_refused(tmp_path):
    usual = pytensor.config.base_compiledir
    try:
        caches._redirect_pytensor(pytensor.config, tmp_path)
        assert pytensor.config.base_compiledir == tmp_path
    finally:
        caches._redirect_pytensor(pytensor.config, usual)
    with pytest.raises(UnsupportedLibraryError, match="PyTensor"):
        caches._redirect_pytensor(SimpleNamespace(base_compiledir=usual), tmp_path)


def test_a_changed_openpyxl_is_not_blamed_on_the_workbook(monkeypatch):
    load = openpyxl.load_workbook
    monkeypatch.setattr(openpyxl, "load_workbook", lambda file, **_: load(file))  # its sheets have no such path
    monkeypatch.setattr(openpyxl.worksheet.worksheet.Worksheet, "reset_dimensions", lambda _: None, raising=False)
    with pytest.raises(UnsupportedLibraryError, match="openpyxl"):
        bayesrel.read_log(Path(__file__).parents[1] / "unit/bayesrel/logs/synthetic/merged.xlsx")


@pytest.mark.skipif(sys.platform == "darwin", reason="NumPy uses Accelerate there, which has no thread pool to limit")
def test_the_blas_whose_threads_a_worker_limits_is_found():
    assert any(each["user_api"] == "blas" for each in threadpool_info())
