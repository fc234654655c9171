"""With BAYESREL_REQUIRE_BOUNDARIES set, a run fails unless every boundary was tested for real.

A boundary is where the product hands work to something else, which may not be installed. `@pytest.mark.boundary(NAME)`
marks a test that crosses one with nothing mocked.
"""

import os

import pytest

BOUNDARIES = ("nuts", "numba", "processes", "dask", "wheel", "chromium")
VARIABLE = "BAYESREL_REQUIRE_BOUNDARIES"


def pytest_configure(config):
    config.addinivalue_line("markers", f"boundary(name): a real test of one of {', '.join(BOUNDARIES)}")
    if os.environ.get(VARIABLE) and not hasattr(config, "workerinput"):  # an xdist worker sees only some tests
        config.pluginmanager.register(Tally())


def pytest_itemcollected(item):
    """Properties travel with the reports, from a worker to the process that keeps the tally."""
    item.user_properties += [("boundary", mark.args[0]) for mark in item.iter_markers("boundary")]


class Tally:
    def __init__(self):
        self.passed, self.skipped = set(), []

    def pytest_runtest_logreport(self, report):
        for name in (value for key, value in report.user_properties if key == "boundary"):
            if report.skipped:
                self.skipped.append(f"{name}: {report.nodeid} was skipped")
            elif report.passed and report.when == "call":
                self.passed.add(name)

    def faults(self):
        return self.skipped + [f"{name}: no test passed" for name in BOUNDARIES if name not in self.passed]

    def pytest_sessionfinish(self, session):
        if self.faults() and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter):
        for fault in self.faults():
            terminalreporter.write_line(f"FAILED boundary {fault}, and {VARIABLE} is set", red=True)
