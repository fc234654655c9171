"""A damaged cache is compiled again and replaced, and a full disk costs only the cache."""

import importlib.util
import sys

import numba
import pytest

from relmodels._backend import kernel_cache  # noqa: F401


@pytest.fixture
def is_cached(tmp_path, monkeypatch):
    """Calls a function as a new process would, and says whether it came from the disk."""
    (file := tmp_path / "doubling.py").write_text("def double(x):\n    return 2 * x\n")
    spec = importlib.util.spec_from_file_location("doubling", file)
    monkeypatch.setitem(sys.modules, "doubling", module := importlib.util.module_from_spec(spec))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    spec.loader.exec_module(module)

    def call(x=2):
        compiled = numba.njit(cache=True)(module.double)
        assert compiled(x) == 2 * x
        return bool(compiled.stats.cache_hits)

    return call


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda old: old[: len(old) // 2], lambda old: old[:200] + bytes(100) + old[300:]],
    ids=["empty", "cut short", "zeros inside"],
)
def test_a_damaged_file_heals(is_cached, tmp_path, suffix, damage):
    is_cached()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [is_cached(), is_cached()] == [False, True]
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


def test_a_full_disk_never_leaves_the_index_naming_other_code(is_cached, tmp_path, full_disk):
    is_cached(2)
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    with full_disk(2000):  # room for an index, and none for code
        assert not is_cached(0.25)
    assert [is_cached(0.25), is_cached(0.25)] == [False, True]
