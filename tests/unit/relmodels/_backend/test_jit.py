"""Compiled code that is kept on disk is never older than the files that it calls."""

import importlib

import pytest

from relmodels._backend import jit


@pytest.mark.parametrize(
    ("module", "called"),
    [
        ("_backend.tape_kernel", ["_backend.simd"]),
        ("ctmc.transient_kernel", ["_backend.simd", "ctmc.squaring", "ctmc.uniformisation"]),
        ("catalogue.shock_count_healing.kernel", ["catalogue.shock_count_healing.resolvent"]),
        (
            "catalogue.shock_damage_self_healing.kernel",
            [f"catalogue.shock_damage_self_healing.{n}" for n in ("noise", "walk", "ladder", "pieces", "statistics")],
        ),
    ],
)
def test_a_change_in_a_called_file_makes_the_cache_stale(module, called, monkeypatch, tmp_path):
    kernel = importlib.import_module(f"relmodels.{module}")
    stamp = jit.source_stamp(kernel.__name__)
    assert kernel.forward._cache._cache_file._source_stamp == stamp
    (changed := tmp_path / "changed.py").write_text("")
    for name in called:
        with monkeypatch.context() as patch:
            patch.setattr(importlib.import_module(f"relmodels.{name}"), "__file__", str(changed))
            assert jit.source_stamp(kernel.__name__) != stamp
