"""Commands under Ctrl-C, a full disk and too little memory. Signals go only to a test's own processes."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import bayesrel
from bayesrel.cli import command
from bayesrel.jobs import runner
from relmodels._backend import memory

UNIT = 'model.name = "repairable_unit"\nmeasures = ["mttf"]\nparameters.failure_rate = { events = 9, exposure = 90 }\n'
FLEET = 'model.name = "repairable_unit"\nmeasures = ["mttf"]\n'
FLEET += 'logs = [{ kind = "counts", file = "log.csv", parameter = "failure_rate" }]\n'
posix = pytest.mark.skipif(os.name != "posix", reason="it needs process groups and file-size limits")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("unit.toml").write_text(f"draws = 2000\n{UNIT}")
    Path("fleet.toml").write_text(f"draws = 2000\n{FLEET}")
    Path("log.csv").write_text("site,failures,hours\nA,3,100\nB,4,100\nC,5,100\n")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    (folder / "unit.toml").write_text(f"draws = 2000\n{UNIT}")
    bayesrel.run(folder / "unit.toml").save(folder / "unit.bayesrel")
    return folder / "unit.bayesrel"


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(
    ("flag", "name"),
    [("--netcdf", "p.nc"), ("--tables", "t.xlsx"), ("--tables", "t.csv"), ("--save", "s"), ("--report", "r.html")],
)
def test_a_full_disk_gives_one_message_and_leaves_the_earlier_file(cli, saved, full_disk, flag, name):
    assert cli("report", saved, flag, name)[0] == 0
    Path(name).write_text("earlier")
    before = sorted(Path().iterdir())
    with full_disk(300):
        status, out, err = cli("report", saved, flag, name)
    assert (status, out, err.count("\n"), name in err) == (2, "", 1, True)
    assert (sorted(Path().iterdir()), Path(name).read_text()) == (before, "earlier")


def test_a_write_protected_file_is_refused_before_the_run(cli, monkeypatch):
    monkeypatch.setattr("bayesrel.study.analysis.run", None)
    Path("r.html").touch(0o400)
    status, _, err = cli("run", "unit.toml", "--report", "r.html")
    assert (status, "r.html" in err) == (2, True)


def test_draws_that_cannot_fit_are_refused(cli, monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 5 * 10**8)
    Path("unit.toml").write_text(f"draws = 10000000\n{UNIT}")
    status, _, err = cli("run", "unit.toml")
    assert (status, err.count("\n")) == (2, 1)
    assert all(each in err for each in ("draws: 10,000,000", "640 MB", "500 MB"))


def failing_with(error, monkeypatch):
    def fail(**_):
        raise error

    monkeypatch.setattr(command.commands["models"], "callback", fail)


def test_memory_that_runs_out_all_the_same_gives_one_message(cli, monkeypatch):
    failing_with(MemoryError(), monkeypatch)
    status, _, err = cli("models")
    assert (status, err.count("\n"), "memory" in err) == (2, 1, True)


def test_the_end_of_a_file_is_not_an_interrupt(cli, monkeypatch):
    failing_with(EOFError(), monkeypatch)
    with pytest.raises(EOFError):
        cli("models")


def test_an_interrupted_fleet_gives_no_ranking_and_resumes(cli, ctrl_c, monkeypatch):
    arguments = ("fleet", "fleet.toml", "--by", "site", "--workers", 1, "--json")
    expected, add = cli(*arguments)[1], runner.Checkpoint.add
    with monkeypatch.context() as patch:
        patch.setattr(runner.Checkpoint, "add", lambda *each: (add(*each), ctrl_c()))
        assert cli(*arguments, "--csv", "ranks.csv")[:2] == (130, "")
    assert not Path("ranks.csv").exists()
    status, out, err = cli(*arguments)
    assert (status, json.loads(out), "1 finished group" in err) == (0, json.loads(expected), True)


@pytest.mark.slow
def test_ctrl_c_stops_nuts_in_a_command_and_in_python(cli, ctrl_c, monkeypatch):
    import pymc

    sample, calls = pymc.sample, []

    def interrupt(trace, draw):
        if not draw.tuning:
            calls.append(draw.chain)
            ctrl_c()

    monkeypatch.setattr(pymc, "sample", lambda *args, **keys: sample(*args, callback=interrupt, **keys))
    Path("unit.toml").write_text(f'sampler = "nuts"\n{UNIT}')
    assert cli("run", "unit.toml") == (130, "", "")
    with pytest.raises(KeyboardInterrupt):
        bayesrel.run("unit.toml")
    assert calls == [0, 0]


def test_a_simulated_log_obeys_neither_terminal_nor_spreadsheet_and_is_read_back(cli):
    moves = [("=1+1", "\\u001b[31mred"), ("\\u001b[31mred", "-1"), ("-1", "=1+1")]
    transitions = ", ".join(f'{{ from = "{a}", to = "{b}", rate = 1 }}' for a, b in moves)
    Path("odd.toml").write_text(f'initial = "=1+1"\ndown = ["-1"]\ntransitions = [{transitions}]')
    assert cli("simulate", "odd.toml", "--duration", 20, "-o", "odd.csv")[0] == 0
    rows = Path("odd.csv").read_text().splitlines()
    assert [row.split(",")[2] for row in rows[1:4]] == ["'=1+1", "\\x1b[31mred", "-1"]
    assert cli("inspect", "odd.csv", "--model", "odd.toml")[0] == 0


def start(*arguments, **options):
    """A process in a group of its own, which takes Ctrl-C as a terminal's job does."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "process_group": 0} | options
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen([sys.executable, *arguments], **options)
    finally:
        signal.signal(signal.SIGINT, previous)


def interrupted(process):
    try:
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate(timeout=60)
    finally:
        process.kill()
    return process.returncode, out, err.strip()


# It stands for a kernel: compiled code that lets other threads run, and does not return to Python.
BUSY = """
import hashlib, pathlib, sys
from bayesrel import cli, files

def write(draft):
    draft.write_text("half")
    print(flush=True)
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)

cli.command.command("busy")(lambda: files.write_whole(pathlib.Path("out.txt"), write, "it"))
sys.exit(cli.main())
"""


@posix
def test_ctrl_c_stops_compiled_code_and_leaves_no_draft():
    before, process = sorted(Path().iterdir()), start("-c", BUSY, "busy")
    process.stdout.readline()
    time.sleep(0.2)
    assert interrupted(process) == (130, "", "")
    assert sorted(Path().iterdir()) == before


@posix
@pytest.mark.slow
def test_ctrl_c_stops_workers_that_are_still_starting():
    import psutil

    process = start("-m", "bayesrel", "fleet", "fleet.toml", "--by", "site", "--workers", "2")
    workers = []
    while not workers and process.poll() is None:
        time.sleep(0.02)
        workers = [each for each in psutil.Process(process.pid).children() if "popen_loky" in str(each.cmdline())]
    time.sleep(0.1)
    assert interrupted(process) == (130, "", "")
    assert not psutil.wait_procs(workers, timeout=30)[1]


@posix
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_standard_output_on_a_full_disk_gives_one_message(full_disk, unbuffered):
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"}
    with Path("out.txt").open("w") as out, full_disk(100):
        process = start("-m", "bayesrel", "--help", stdout=out, env=environment)
    err = process.communicate()[1]
    assert (process.returncode, err.count("\n")) == (2, 1)
