from pathlib import Path

import pytest

import bayesrel
import relmodels
from bayesrel import InputError
from bayesrel.fleet import work
from bayesrel.study import analysis

COUNTS = "site,failures,hours\nA,3,100\nB,9,200\nC,1,50\n"
CHAIN = 'initial = "up"\ndown = ["down"]\ntransitions = [{ from = "up", to = "down", rate = "%s * failure_rate" }]'


def interrupt_after(count, monkeypatch):
    calls = iter(range(count))

    def analyse(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return analysis.analyse(*arguments)

    monkeypatch.setattr(work, "analyse", analyse)


def test_an_interrupted_run_resumes_and_a_torn_line_is_harmless(study_of, by_site, monkeypatch):
    study, store = study_of(COUNTS, "counts"), Path("done.jsonl")
    whole = by_site(study)[0].to_dict()
    with monkeypatch.context() as patch:
        interrupt_after(2, patch)
        with pytest.raises(KeyboardInterrupt):
            by_site(study, resume=store)
    store.write_bytes(store.read_bytes()[:-100])
    for resumed in (1, 3):
        fleet = by_site(study, resume=store)[0]
        assert (fleet.resumed, fleet.to_dict()) == (resumed, whole)
    store.write_text(store.read_text().replace('"events": 3', '"events": 4'))
    fleet = by_site(study, resume=store)[0]
    assert (fleet.resumed, fleet.to_dict()) == (2, whole)


def test_only_what_has_changed_is_run_again(study_of, by_site):
    by_site(study_of(COUNTS, "counts"), resume="done")
    study = study_of(COUNTS.replace("A,3", "A,5") + "D,2,10\n", "counts")
    fleet, counts = by_site(study, resume="done")
    assert (fleet.resumed, counts["A"]) == (2, (5, 100))
    assert by_site(study, resume="done", order="ascending")[0].resumed == 4
    assert by_site(study | {"seed": 1}, resume="done")[0].resumed == 0
    assert by_site(study | {"logs": [study["logs"][0] | {"time_unit": "day"}]}, resume="done")[0].resumed == 0


def test_a_change_in_a_shared_log_a_model_file_or_the_files_span_is_seen(study_of, by_site):
    study = study_of("site,failures,hours\nA,3,100\n", "counts") | {"model": {"file": "chain.toml"}}
    study["logs"].append(study["logs"][0] | {"file": "all.csv"})
    for factor, events, resumed in ((1, 1, 0), (1, 1, 1), (2, 1, 0), (2, 2, 0)):
        Path("chain.toml").write_text(CHAIN % factor)
        Path("all.csv").write_text(f"failures,hours\n{events},10\n")
        assert by_site(study, resume="done")[0].resumed == resumed
    for end in (50, 80):
        fleet, counts = by_site(study_of(f"site,unit,start,end\nA,1,0,2\nB,1,40,{end}\n"), resume="done")
        assert (fleet.resumed, counts["A"]) == (0, (1, end - 2))


def test_the_command_resumes_unasked(study_of, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("relmodels._backend.caches.folder", lambda: tmp_path / "cache")
    study_of(COUNTS, "counts")
    log = 'logs = [{ kind = "counts", file = "log.csv", parameter = "failure_rate" }]'
    Path("s.toml").write_text(f'measures = ["mttf"]\ndraws = 200\nmodel.name = "repairable_unit"\n{log}')
    interrupt_after(2, monkeypatch)
    status, _, err = cli("fleet", "s.toml", "--by", "site")
    assert (status, "will go on" in err) == (130, True)
    interrupt_after(1, monkeypatch)
    status, out, err = cli("fleet", "s.toml", "--by", "site")
    assert (status, "3 groups" in out, "Took 2 finished groups" in err) == (0, True, True)


def test_what_cannot_be_resumed_is_refused(study_of, by_site):
    study = study_of(COUNTS, "counts")
    for text, problem in (
        ("my notes", "holds something else"),
        ('{"bayesrel": "finished jobs", "format": 2}', "version"),
    ):
        Path("other").write_text(text)
        with pytest.raises(InputError, match=problem):
            by_site(study, resume="other")
        assert Path("other").read_text() == text
    Path("repairable_unit.toml").write_text(CHAIN % 1)
    with pytest.raises(InputError, match="built in Python"):
        by_site(study | {"model": relmodels.load("repairable_unit.toml")}, resume="done")


def test_a_calibration_resumes_and_can_be_extended(tmp_path, monkeypatch):
    from bayesrel.calibration import work

    def calibrate(**options):
        settings = {"truth": {"failure_rate": 0.01}, "measures": ["mttf"], "sizes": [5], "repeats": 200, "draws": 200}
        return bayesrel.calibrate("repairable_unit", **settings | options).to_dict()

    store, run_block, calls = tmp_path / "done", work.run_block, []
    whole = calibrate()
    monkeypatch.setattr(work, "run_block", lambda *args: calls.append(args[1]) or run_block(*args))
    calibrate(repeats=100, resume=store)
    assert (calibrate(resume=store), calls) == (whole, [0, 1])
    prior = {"default": {"failure_rate": {"dist": "gamma", "shape": 2, "rate": 9}}}
    for change in ({"truth": {"failure_rate": 0.02}}, {"priors": prior}, {"seed": 1}, {"interval": 0.9}):
        calls.clear()
        calibrate(resume=store, repeats=100, **change)
        assert calls == [0]
