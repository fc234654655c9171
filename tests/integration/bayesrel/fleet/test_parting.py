"""What could silently go wrong when a log is parted."""

import re
from pathlib import Path

import pandas as pd
import pytest
from messages import naming, suggesting

import bayesrel
import relmodels
from bayesrel import InputError
from bayesrel.fleet.split import split
from bayesrel.logs import log as log_module
from bayesrel.study.plan import read_plan

OUTAGES = "site,unit,start,end\nA,1,10,12\nB,1,40,41\nA,2,50,53\n b ,1,60,62\nA,1,90,100\n"
COUNTS = "site,failures,hours\nA,3,100\nB,9,200\nA,1,50\n"


def codes(fleet):
    return [note.code for note in fleet.notes]


def results(fleet):
    return {each["group"]: each["result"] for each in fleet.to_dict()["groups"]}


def test_a_group_gets_the_estimates_of_a_study_with_where(study_of, by_site):
    study = study_of(OUTAGES, window=[0, 100], fleet_size={"A": 5, "b": 2}) | {"measures": ["availability"]}
    fleet, counts = by_site(study)
    assert counts == {"A": (3, 485), "B": (2, 197)}
    for name, size in (("A", 5), ("B", 2)):
        alone = bayesrel.run(study | {"logs": [study["logs"][0] | {"where": {"site": name}, "fleet_size": size}]})
        for part in ("parameters", "measures", "checks", "notes"):
            assert results(fleet)[name][part] == alone.to_dict()[part]


def test_a_file_is_read_once(study_of, by_site, monkeypatch):
    study, read, calls = study_of(COUNTS, "counts"), log_module.read_file, []
    study["logs"].append(study["logs"][0] | {"parameter": "repair_rate"})
    monkeypatch.setattr(log_module, "read_file", lambda *args, **keys: calls.append(args) or read(*args, **keys))
    assert by_site(study)[1] == {"A": (4, 150), "B": (9, 200)}
    assert len(calls) == 1


def test_the_whole_fleets_size_is_no_groups(study_of, by_site):
    with pytest.raises(InputError, match=naming("fleet_size", "12", '"site"')):
        by_site(study_of(OUTAGES, window=[0, 100], fleet_size=12))
    assert by_site(study_of(OUTAGES, window=[0, 100], fleet_size=12), group_size=6)[1]["B"] == (2, 597)
    assert by_site(study_of(OUTAGES, window=[0, 100], fleet_size=3))[1] == {"A": (3, 185), "B": (2, 97)}
    assert (
        "do not make" in by_site(study_of(OUTAGES, window=[0, 100], fleet_size=12), group_size=12)[0].notes[0].message
    )
    guessed = by_site(study_of(OUTAGES, window=[0, 100]))[0]
    assert all("fleet_size_guessed" in each for each in guessed.summary()["warnings"])


def test_a_group_with_a_size_and_no_rows_had_no_failure_and_one_with_no_size_fails(study_of, by_site):
    fleet, counts = by_site(study_of(OUTAGES, window=[0, 100], fleet_size={"A": 2, "C": 4}))
    assert counts == {"A": (3, 185), "C": (0, 400)}
    assert list(fleet.failed) == ["B"]
    assert re.search(naming("log.csv", "fleet_size", '"B"'), fleet.failed["B"])
    assert codes(fleet)[:2] == ["groups_failed", "groups_without_rows"]


def test_a_group_that_where_excludes_does_not_come_back_as_flawless(study_of, by_site):
    sizes = {"A": 2, "B": 1, "C": 4}
    assert by_site(study_of(OUTAGES, window=[0, 100], fleet_size=sizes, where={"site": "A"}))[1] == {"A": (3, 185)}
    fleet, counts = by_site(study_of(OUTAGES, window=[0, 100], where={"unit": 2}), group_size=1)
    assert counts == {"A": (1, 97)}
    assert re.search(naming("`where`", '"B"'), fleet.notes[0].message)


def test_groups_can_have_windows_of_their_own(study_of, by_site):
    study = study_of(OUTAGES, window=[0, 100], where={"site": "A"})
    study["logs"].append(study["logs"][0] | {"window": [30, 100], "where": {"site": "B"}})
    fleet, counts = by_site(study, group_size=2)
    assert counts == {"A": (3, 185), "B": (2, 137)}
    assert "group_not_in_log" not in " ".join(fleet.summary()["warnings"])


def test_units_as_groups_and_sizes_by_an_inner_group(study_of, by_site):
    text = "region,site,unit,start,end\nN,A,p,10,12\nN,B,q,40,41\nS,C,r,50,53\n"
    fleet, counts = by_site(study_of(text, window=[0, 100], fleet_size=5), by="unit")
    assert counts == {"p": (1, 98), "q": (1, 99), "r": (1, 97)}
    assert "2 units" in fleet.notes[0].message
    inner = {"window": [0, 100], "columns": {"group": "site"}}
    sizes = {"A": 2, "B": 3, "C": 4}
    assert by_site(study_of(text, **inner, fleet_size=sizes), by="region")[1] == {"N": (2, 497), "S": (1, 397)}
    with pytest.raises(InputError, match=naming("fleet_size", '"site"', '"D"')):
        by_site(study_of(text, **inner, fleet_size=sizes | {"D": 1}), by="region")


@pytest.mark.parametrize(
    ("kind", "text", "exposure"),
    [
        ("outages", OUTAGES + "B,1,9000,5\nC,1,20,21\n", 89),
        ("outages", "site,unit,start,duration\nA,1,10,2\nC,1,20,1\nA,1,90,10\n", 89),
        ("events", "site,unit,time,event\nA,1,10,down\nA,1,100,up\nC,1,20,down\nC,1,21,up\n", 89),
        ("recurrences", "site,unit,date\nA,1,2024-01-01\nC,1,2024-01-02\nA,1,2024-01-11\n", 240),
    ],
)
def test_a_window_that_is_not_given_is_the_whole_files(study_of, by_site, kind, text, exposure):
    fleet, counts = by_site(study_of(text, kind))
    assert counts["C"] == (1, exposure)
    assert "window_guessed" in codes(fleet)


def test_another_groups_rows_settle_dates_numbers_and_flags(study_of, by_site):
    dates = "site,unit,start,end\nA,1,01/02/2024 00:00,01/03/2024 00:00\nB,1,01/25/2024 00:00,01/26/2024 00:00\n"
    assert by_site(study_of(dates, window=["2024-01-01", "2024-02-01"]))[1]["A"] == (1, 720)
    numbers = 'site,failures,hours\nA,1,"1,500"\nB,1,"2,5"\n'
    assert by_site(study_of(numbers, "counts"))[1] == {"A": (1, 1.5), "B": (1, 2.5)}
    flags = "site,hours,failed\nA,5,F\nA,6,F\nB,7,T\n"
    assert by_site(study_of(flags, "durations"))[1] == {"A": (0, 11), "B": (1, 7)}


def test_a_groups_last_row_is_not_taken_for_a_total_but_the_files_is(study_of, by_site):
    text = "site,hours,failed,remark\nA,5,1,x\nA,6,1,y\nA,11,2,\nB,7,1,z\nB,8,1,z\nTotal,37,,\n"
    fleet, counts = by_site(study_of(text, "durations", ended=[1, 2]))
    assert counts == {"A": (3, 22), "B": (2, 15)}
    assert codes(fleet) == ["total_rows"]


def test_whether_states_are_panel_data_is_settled_for_all(study_of):
    first, other = relmodels.get("repairable_unit").states
    rows = [f"A,1,{t},{other if t == 3 else first}" for t in range(9)] + [f"B,1,0,{first}", f"B,1,5,{other}"]
    study = study_of("\n".join(["site,unit,time,state", *rows]), "states")
    plan = read_plan(study)
    log, unit = plan.table.logs[0], plan.table.time_unit
    found = split(log, log.open(Path(), log.ROLES.values()), "site", None, unit, plan.system)
    assert [part.read(unit, plan.system, {}).facts["observed"] for part in found.parts.values()] == ["visits", "visits"]
    assert [note.code for note in found.notes] == ["observed_assumed"]


@pytest.mark.parametrize(("row", "cause"), [("B,1,70,65", '"end" (65)'), ("B,1,soon,75", '"start" (soon)')])
def test_a_bad_row_fails_only_its_group_and_keeps_its_number(study_of, by_site, row, cause):
    fleet, counts = by_site(study_of(f"{OUTAGES}{row}\n", window=[0, 100]))
    assert list(counts) == ["A"]
    assert fleet.failed["B"].startswith("log.csv, row 7: ")
    assert cause in fleet.failed["B"]
    assert fleet.summary().loc["B", "error"] == fleet.failed["B"]
    fleet, counts = by_site(study_of(f"{OUTAGES}{row}\n", window=[0, 100], skip_bad_rows=True))
    assert counts["B"] == (2, 97)
    assert [each["row"] for each in results(fleet)["B"]["logs"][0]["skipped"]] == [7]


def test_rows_with_no_group_are_named(study_of, by_site):
    fleet, counts = by_site(study_of(COUNTS + ",7,10\nNA,1,10\n", "counts"))
    assert sorted(counts) == ["A", "B", "NA"]
    assert (fleet.notes[0].code, fleet.notes[0].level) == ("rows_ungrouped", "warning")
    assert "row 5" in fleet.notes[0].message


def test_several_logs_and_evidence_in_place(study_of, by_site):
    study = study_of("site,failures,hours\n1,3,100\n2,9,200\n", "counts") | {"measures": ["availability"]}
    repairs = {"kind": "durations", "parameter": "repair_rate"}
    own = repairs | {"file": pd.DataFrame({"Site": [1.0, 1.0], "hours": [2.0, 4.0]})}
    fleet = by_site(study | {"logs": [*study["logs"], own]})[0]
    assert fleet.summary().loc["1", "repair_rate events"] == 2
    assert re.search(naming('"the DataFrame of logs[1]"', '"repair_rate"'), fleet.failed["2"])

    shared = repairs | {"file": pd.DataFrame({"hours": [1.0, 1.0, 3.0]})}
    study["parameters"] = {"failure_rate": {"events": 1, "exposure": 10}}
    fleet, counts = by_site(study | {"logs": [*study["logs"], own, shared]})
    assert counts == {"1": (4, 110), "2": (10, 210)}
    assert fleet.summary()["repair_rate events"].to_dict() == {"1": 5, "2": 3}
    assert [(note.code, note.level) for note in fleet.notes] == [("shared_by_groups", "warning")] * 2
    assert "group_not_in_log" in fleet.summary().loc["2", "warnings"]


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({}, {"by": "sight"}, suggesting("site", after=["by", '"sight"'])),
        ({}, {"by": "hours"}, "is its exposure column"),
        ({}, {"by": 3}, naming("by", "3")),
        ({}, {"rank_by": "mttf"}, naming("rank_by", '"mttf"')),
        ({}, {"rank_by": None}, "no measure to rank"),
        ({}, {"rank_by": "repair_rate"}, "no group could be run.*repair_rate is not estimated"),
        ({}, {"order": "worst"}, naming("order", '"worst"')),
        ({}, {"group_size": 3}, "group_size: it is for logs of outages"),
        ({}, {"workers": 0}, naming("workers", "0")),
        ({}, {"workers": None, "executor": 4}, naming("executor", "concurrent.futures.Executor", "4")),
        ({"pooling": "partial"}, {}, "needs all the groups in one fit"),
    ],
)
def test_bad_input(study_of, by_site, keys, options, message):
    with pytest.raises(InputError, match=message):
        by_site(study_of(COUNTS, "counts", **keys), **options)
