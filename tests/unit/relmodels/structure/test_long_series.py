"""Many parts with one up state each, in series."""

from pathlib import Path

import pytest

from relmodels.io.model_file import build_system


def test_their_failure_rates_add():
    parts = {f"part{k}": {"name": "repairable_unit"} for k in range(8)}
    system = build_system({"arrangement": "series", "parts": parts}, Path())[0]
    rates = {f"{name}.failure_rate": k + 1.0 for k, name in enumerate(parts)}
    assert system.evaluate("mttf", parameters=rates) == pytest.approx(1 / 36, rel=1e-14)
    assert list(system.sensitivities("mttf", parameters=rates).values()) == pytest.approx([-1 / 36**2] * 8)
