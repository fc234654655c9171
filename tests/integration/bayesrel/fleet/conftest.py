from pathlib import Path

import pytest

import bayesrel


@pytest.fixture
def study_of(tmp_path, monkeypatch):
    """Writes a log and gives a study of it with no measures, which is quick to run."""
    monkeypatch.chdir(tmp_path)

    def make(text, kind="outages", **keys):
        Path("log.csv").write_text(text)
        log = {"kind": kind, "file": "log.csv"} | keys
        log |= {"parameter": "failure_rate"} if kind in ("counts", "durations", "recurrences") else {}
        study = {"time_unit": "hour", "model": {"name": "repairable_unit"}, "measures": [], "draws": 200}
        return study | {"alpha": [0, 1], "logs": [log]}

    return make


@pytest.fixture
def by_site():
    """Runs a fleet, and gives it with each group's events and exposure."""

    def run(study, **options):
        fleet = bayesrel.run_fleet(study, **{"by": "site", "rank_by": "failure_rate", "workers": 1} | options)
        counts = fleet.summary()[["failure_rate events", "failure_rate exposure"]].dropna()
        return fleet, {name: tuple(row.round(6)) for name, row in counts.iterrows()}

    return run
