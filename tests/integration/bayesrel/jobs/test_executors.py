"""The same results everywhere, and a worker's death costs no other job."""

import json
import multiprocessing
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytensor.tensor as pt
import pytest

import bayesrel
import relmodels
from bayesrel import InputError
from bayesrel.jobs import cluster, local, runner, worker
from bayesrel.jobs.keys import digest
from bayesrel.jobs.runner import Runner
from relmodels._backend.serialization import pack, unpack

LOG = pd.DataFrame({"site": [f"s{i}" for i in range(8)], "failures": range(3, 11), "hours": 1000})
STUDY = {
    "measures": ["availability"],
    "draws": 20_000,
    "model": {"name": "k_out_of_n", "n_units": 3, "min_operating": 2, "n_repairers": 1},
    "parameters": {"repair_rate": {"fuzzy": [0.1, 0.2, 0.4]}},
    "logs": [{"kind": "counts", "file": LOG, "parameter": "failure_rate"}],
}


def fleet(study=STUDY, **options):
    return bayesrel.run_fleet(study, by="site", **options).to_dict()


def calibration(**options):
    study = STUDY | {"logs": [STUDY["logs"][0] | {"where": {"site": "s0"}}]}
    return bayesrel.calibrate(study, sizes=[5, 20], repeats=200, draws=200, **options).to_dict()


def outcomes(work, arguments, **options):
    found = {}
    Runner(**options).run(work, arguments, str, found.__setitem__)
    return [found[place] for place in range(len(arguments))]


def own_chain():
    def transitions(failed, p):
        if failed < 2:
            yield relmodels.Move(failed + 1, rate=(2 - failed) * p.failure_rate)
        if failed:
            yield relmodels.Move(failed - 1, rate=p.repair_rate)

    return relmodels.MarkovChain(
        transitions, initial=0, down=lambda failed: failed == 2, parameters=["failure_rate", "repair_rate"]
    )


def dying(tmp_path):
    """Work that ends its process: always at 2, and the first time at 4."""

    def work(number):
        if number == 2 or (number == 4 and not (tmp_path / "died").exists()):
            (tmp_path / "died").touch() if number == 4 else None
            os._exit(1)
        return number**2

    return work


def assert_only_one_is_lost(found):
    assert [each.value for each in found] == [0, 1, None, 9, 16, 25]
    assert found[2].failure == "worker_lost"


def test_any_executor_gives_the_same_and_takes_a_system_built_in_python():
    study = STUDY | {"model": own_chain(), "logs": [STUDY["logs"][0] | {"file": LOG[:3]}]}
    with ThreadPoolExecutor(3) as threads:
        assert fleet(study, executor=threads) == fleet(study, workers=1)
        assert calibration(executor=threads) == calibration(workers=1)


def test_a_small_job_starts_no_process_and_a_long_one_does(monkeypatch):
    started = []
    monkeypatch.setattr(local, "cores", lambda: 2)
    monkeypatch.setattr(local, "ProcessPool", lambda count: started.append(count) or ThreadPoolExecutor(count))
    assert ([each.value for each in outcomes(abs, range(5))], started) == ([0, 1, 2, 3, 4], [])
    monkeypatch.setattr(runner, "PARALLEL_SECONDS", -1)
    assert ([each.value for each in outcomes(abs, range(5))], started) == ([0, 1, 2, 3, 4], [2])

    lock = threading.Lock()
    assert [each.value for each in outcomes(lambda _: lock.locked(), range(4))] == [False] * 4
    with pytest.raises(InputError, match="cannot be sent to other processes"):
        outcomes(lambda _: lock.locked(), range(4), workers=2)


def test_a_deep_graph_can_be_sent():
    x = y = pt.dscalar("x")
    for _ in range(2000):
        y = pt.exp(y)
    x, y = unpack(pack((x, y)))
    for _ in range(2000):
        (y,) = y.owner.inputs
    assert y is x


def test_every_catalogue_model_has_a_key_of_its_own():
    keys = [[digest(relmodels.get(name)) for _ in range(2)] for name in relmodels.names()]
    assert all(first == second for first, second in keys)
    assert len({first for first, _ in keys} | {digest(relmodels.get("k_out_of_n", n_units=7))}) == len(keys) + 1


def test_a_worker_whose_code_changes_part_way_stops_the_run_and_adds_nothing(monkeypatch, tmp_path):
    digests = iter([worker.source_digest(), "other"])
    monkeypatch.setattr(worker, "source_digest", lambda: next(digests))
    with ThreadPoolExecutor(1) as pool, pytest.raises(InputError, match="same code"):
        outcomes(abs, [1, 2], executor=pool, resume=tmp_path / "done.jsonl")
    assert '"value": 2' not in (tmp_path / "done.jsonl").read_text()


def test_without_dask_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install .*\[dask\]"):
        outcomes(abs, [1], executor="tcp://127.0.0.1:1")


@pytest.mark.boundary("processes")
def test_local_processes_give_the_same_fleet():
    assert fleet(workers=2) == fleet(workers=1)


@pytest.mark.slow
def test_local_processes_give_the_same_calibration():
    assert calibration(workers=3, precision=0.5) == calibration(workers=1, precision=0.5)


@pytest.mark.slow
def test_markov_chains_give_the_same_in_any_process():
    lives = pd.DataFrame({"site": list("AB") * 6, "hours": [3, 9, 4, 14, 6, 11, 2, 20, 5, 8, 7, 13]})
    study = {"measures": ["mttf"], "draws": 400, "model": {"name": "general_unit"}}
    study |= {"parameters": {"lifetime": {"dist": "weibull"}}}
    study |= {"logs": [{"kind": "durations", "file": lives, "parameter": "lifetime"}]}
    assert fleet(study, workers=2) == fleet(study, workers=1)


@pytest.mark.slow
def test_every_catalogue_model_gives_the_same_once_sent():
    systems = {name: relmodels.get(name) for name in relmodels.names()}

    def values(name):
        return [float(systems[name].evaluate(key)) for key in systems[name].usual_measures()]

    here = outcomes(values, list(systems), workers=1)
    assert not [each.message for each in here if each.failure]
    assert outcomes(values, list(systems), workers=2) == here


@pytest.mark.slow
def test_a_dead_local_process_costs_only_its_own_job(tmp_path):
    assert_only_one_is_lost(outcomes(dying(tmp_path), range(6), workers=2))


@pytest.mark.slow
def test_local_processes_take_over_from_a_pool_that_breaks(tmp_path):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_only_one_is_lost(outcomes(dying(tmp_path), range(6), executor=pool))


@pytest.mark.slow
def test_a_script_needs_no_guard(tmp_path):
    settings = 'truth={"failure_rate": 0.01}, measures=["mttf"], sizes=[5], repeats=200, draws=200'
    call = f'bayesrel.calibrate("repairable_unit", {settings}, workers=2).to_dict()'
    (tmp_path / "script.py").write_text(f"import bayesrel, json\nprint(json.dumps({call}))")
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (json.loads(done.stdout)["repeats"], done.stderr) == (200, "")


def local_cluster(folder, n_workers):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "silence_logs": 50}
    settings["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0", "allowed_failures": 1}
    return distributed.LocalCluster(n_workers=n_workers, threads_per_worker=1, local_directory=folder, **settings)


@pytest.fixture
def dask(tmp_path):
    with local_cluster(tmp_path, 2) as running:
        yield running


@pytest.mark.boundary("dask")
def test_a_cluster_gives_the_same(tmp_path):
    expected = fleet(workers=1)
    with local_cluster(tmp_path, 1) as running:
        assert fleet(executor=running.scheduler_address) == expected
        assert running.scheduler.n_tasks >= len(LOG)


@pytest.mark.slow
def test_a_cluster_gives_the_same_with_a_worker_killed_part_way_and_no_shared_files(dask, tmp_path):
    LOG.to_csv(tmp_path / "log.csv", index=False)
    (tmp_path / "model.toml").write_text('name = "k_out_of_n"\nn_units = 3\nmin_operating = 2\nn_repairers = 1')
    study = STUDY | {"model": {"file": str(tmp_path / "model.toml")}}
    study |= {"logs": [STUDY["logs"][0] | {"file": str(tmp_path / "log.csv")}]}
    expected, killed = fleet(study, workers=1), []

    def progress(share):
        for name in ("log.csv", "model.toml"):
            (tmp_path / name).unlink(missing_ok=True)
        if share and not killed:
            busy = max(dask.scheduler.workers.values(), key=lambda worker: len(worker.processing))
            killed.append(len(busy.processing))
            os.kill(busy.pid, 9)

    assert fleet(study, executor=dask.scheduler_address, progress=progress) == expected
    assert killed[0] > 0
    with dask.get_client() as client:
        assert calibration(executor=client) == calibration(workers=1)


@pytest.mark.slow
def test_a_job_that_kills_every_dask_worker_costs_only_itself(dask, tmp_path):
    assert_only_one_is_lost(outcomes(dying(tmp_path), range(6), executor=dask.scheduler_address))


@pytest.mark.slow
def test_a_cluster_that_cannot_serve_gives_one_message(dask, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    monkeypatch.setattr(cluster, "EMPTY_SECONDS", 1)
    with socket.socket() as held:  # the port is ours, and nothing listens on it
        held.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            outcomes(abs, [1], executor=f"tcp://127.0.0.1:{held.getsockname()[1]}")
    with pytest.raises(InputError, match="is not an address"):
        outcomes(abs, [1], executor="tcp://127.0.0.1:port")
    with pytest.raises(InputError, match=r"no workers|was lost"):
        Runner(executor=dask.scheduler_address).run(abs, range(500), str, lambda *_: dask.scale(0))
    with pytest.raises(InputError, match="no workers"):
        outcomes(abs, [1], executor=dask.scheduler_address)


@pytest.mark.slow
@pytest.mark.parametrize("changed", ["wording.py", "jobs/worker.py", "jobs/source.py"])
def test_a_dask_worker_with_other_code_is_refused_even_if_it_joins_late(changed, tmp_path, monkeypatch):
    """With either of the last two files empty, the worker cannot even compare the code."""
    monkeypatch.setattr(cluster, "EMPTY_SECONDS", 30)
    other = shutil.copytree(Path(bayesrel.__file__).parent, tmp_path / "other/bayesrel")
    (other / changed).write_text("")
    with local_cluster(tmp_path, 1) as running:
        address, late = running.scheduler_address, []

        def replace_the_worker(*_):
            if not late:
                running.scale(0)
                options = ["--host", "127.0.0.1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
                command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *options]
                late.append(subprocess.Popen(command, cwd=other.parent, stderr=subprocess.DEVNULL))

        def work(_):
            time.sleep(0.1)
            return os.getpid()

        try:
            with pytest.raises(InputError, match="same code"):
                Runner(executor=address, resume=tmp_path / "done").run(work, range(200), str, replace_the_worker)
            assert f'"value": {late[0].pid}}}' not in (tmp_path / "done").read_text()
            with pytest.raises(InputError, match="same code"):
                outcomes(abs, [1], executor=address)
        finally:
            for each in late:
                each.kill()
                each.wait()


@pytest.mark.slow
def test_a_scheduler_that_goes_away_stops_the_run(dask):
    with pytest.raises(InputError, match="scheduler: "):
        Runner(executor=dask.scheduler_address).run(abs, range(500), str, lambda *_: dask.close())
