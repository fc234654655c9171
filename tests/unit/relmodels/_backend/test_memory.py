"""Work that cannot fit is refused before it starts."""

import numpy as np
import psutil
import pytest
from messages import naming

import relmodels
from relmodels._backend import memory


@pytest.mark.parametrize("model", ["repairable_unit", "k_out_of_n"])
def test_draws_times_times_are_refused(model):
    many = np.linspace(0.1, 1, 2_000_000)
    with pytest.raises(relmodels.InputError, match=naming("2,000,000 × 2,000,000", "GB")):
        relmodels.get(model).evaluate("reliability", t=many, failure_rate=many)


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/a/b", {"a/memory.max": "3000", "a/memory.stat": "anon 1000\nfile 1900", "a/b/memory.max": "max"}),
        ("4:memory:/hidden", {"memory/memory.limit_in_bytes": "3000", "memory/memory.stat": "total_rss 1000"}),
    ],
)
def test_a_container_s_limit_counts_and_its_file_cache_does_not(membership, files, tmp_path, monkeypatch):
    for name, text in (files | {"cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    assert memory.available() == 2000


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_AS"), reason="the system has no such limit")
def test_the_process_s_own_limit_counts(monkeypatch):
    limit = psutil.Process().memory_info().vms + 10**8
    monkeypatch.setattr(psutil.Process, "rlimit", lambda *_: (limit, limit))
    assert memory.available() == pytest.approx(10**8, rel=0.1)
