import os
import signal
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import settings

import bayesrel
from bayesrel.cli import main

pytest_plugins = ["boundaries", "garbage_collection", "pytester", "reference_values", "shared_programs", "slow_parts"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


def pytest_collection_modifyitems(items):
    """The shock models go first. They have kernels of their own, so no two workers start by compiling the same one."""
    items.sort(key=lambda item: not item.path.name.startswith("test_shock_"))


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture
def check_data():
    """The folder of data that may be used for checking but not redistributed."""
    if not os.environ.get("BAYESREL_CHECK_DATA"):
        pytest.skip("BAYESREL_CHECK_DATA is not set")
    return Path(os.environ["BAYESREL_CHECK_DATA"])


@pytest.fixture
def unit_study():
    """Runs a study of one repairable unit."""

    def run(measures=("mttf",), parameters=None, **keys):
        study = {"time_unit": "hour", "model": {"name": "repairable_unit"}, "measures": list(measures)}
        return bayesrel.run(study | {"parameters": parameters or {}} | keys)

    return run


@pytest.fixture
def read_log(tmp_path, monkeypatch):
    """Writes `log.csv` and gives the result, as a dict, of a study that has that log and no measures."""
    monkeypatch.chdir(tmp_path)

    def read(content, kind, study_unit="hour", study_keys=(), **keys):
        Path("log.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        log = {"kind": kind, "file": "log.csv"} | ({} if kind == "outages" else {"parameter": "failure_rate"}) | keys
        study = {"model": {"name": "warm_standby" if "prob" in log.get("parameter", "") else "repairable_unit"}}
        study |= {"measures": [], "draws": 1000, "logs": [log]} | ({"time_unit": study_unit} if study_unit else {})
        return bayesrel.run(study | dict(study_keys)).to_dict()

    return read


@pytest.fixture
def cli(capsys):
    """Runs the command in this process, and gives its exit status, standard output and standard error."""

    def run(*arguments):
        status = main([str(each) for each in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def ctrl_c():
    """Interrupts this process, even where the tests were started with that signal ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, previous)


@pytest.fixture
def full_disk():
    """A context in which this process can write no file beyond so many bytes."""
    resource = pytest.importorskip("resource")

    @contextmanager
    def limited(size):
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    return limited
