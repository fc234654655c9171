"""Compiled code that is kept on disk is never older than the files that it calls."""

import importlib

import pytest

from relmodels import jit


@pytest.mark.parametrize(
    ("module", "called"),
    [
        ("markov.tape_kernel", ["lanes"]),
        ("markov.transient_kernel", ["lanes", "markov.squaring", "markov.uniformisation"]),
        ("shock_count.kernel", ["shock_count.resolvent"]),
        ("shock_damage.kernel", [f"shock_damage.{n}" for n in ("noise", "walk", "ladder", "pieces", "statistics")]),
    ],
)
def test_a_change_in_a_called_file_makes_the_cache_stale(module, called, monkeypatch, tmp_path):
    kernel = importlib.import_module(f"relmodels.engines.{module}")
    stamp = jit.source_stamp(kernel.__name__)
    assert kernel.forward._cache._cache_file._source_stamp == stamp
    (changed := tmp_path / "changed.py").write_text("")
    for name in called:
        with monkeypatch.context() as patch:
            patch.setattr(importlib.import_module(f"relmodels.engines.{name}"), "__file__", str(changed))
            assert jit.source_stamp(kernel.__name__) != stamp
