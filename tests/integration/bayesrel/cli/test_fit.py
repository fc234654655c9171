import json
import re
from pathlib import Path

import pytest
from messages import naming, suggesting

import bayesrel

LOGS = {
    "counts": "site,failures,thousand hours\na,3,2\n",
    "trials": "failures,demands\n1,20\n",
    "durations": "serial,hours,status\n1,50,F\n2,70,S\n3,20,F\n",
    "lives of the same units": "unit,hours,failed\nA,50,1\nA,20,1\nA,10,0\nB,30,0\n",
    "recurrences": "id,time,status\nA,20,1\nA,50,1\nA,60,0\nB,30,0\n",
    "dates alone": "asset,failure date\nA,2024-01-05\nA,2024-03-01\nB,2024-02-01\n",
    "outages": 'Asset,"Down ""from""",Up\nA,2024-01-05 08:00,2024-01-05 10:00\nB,2024-02-01 00:00,2024-02-02 00:00\n',
    "events": "unit,date,status\nA,2024-01-05,failed\nA,2024-01-06,ok\nA,2024-02-01,failed\nA,2024-02-02,ok\n",
    "states": "hours,state\n0,good\n5,worn\n7,failed\n8,good\n20,worn\n21,good\n30,good\n",
}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "kind", "mttf"),
    [
        ("counts", "counts", 2 / 3),
        ("trials", "counts", 20),
        ("durations", "durations", 70),
        ("lives of the same units", "durations", 55),
        ("recurrences", "recurrences", 45),
        ("dates alone", "recurrences", 2 * 56 * 24 / 3),
        ("outages", "outages", (2 * 664 - 26) / 2),
        ("events", "events", 13 * 24),
        ("states", "states", 29),
    ],
)
def test_fit_recognises_a_log_and_init_writes_the_same_study(cli, name, kind, mttf):
    Path("log.csv").write_text(LOGS[name])
    status, out, _ = cli("fit", "log.csv", "--json", "--set", "draws=1000")
    fitted = json.loads(out)
    assert (status, fitted["logs"][0]["kind"]) == (0, kind)
    assert fitted["measures"]["mttf"]["asymptotic"]["estimate"] == pytest.approx(mttf)
    assert "assumed" in {note["code"] for note in fitted["notes"]}
    status, out, _ = cli("init", "log.csv", "--output", "studies/log.toml", "--set", "draws=1000")
    assert (status, out) == (0, Path("studies/log.toml").read_text(encoding="utf-8"))
    assert bayesrel.run("studies/log.toml").to_dict()["measures"] == fitted["measures"]


def test_flags(cli):
    Path("log.csv").write_text("which,a,b,cause\nA,1,2,wear\nB,5,7,leak\nB,8,9,test\n")
    flags = [
        "--columns",
        "unit=which,start=a",
        "--column",
        "end=b",
        "--fleet-size",
        3,
        "--window",
        0,
        10,
        "--log-unit",
        "day",
    ]
    flags += ["--where", "cause=wear", "--where", "cause=leak", "--time-unit", "hour", "--report", "report.html"]
    status, out, _ = cli("fit", "log.csv", *flags, "--model", "k_out_of_n", "n_units=2", "min_operating=1", "--json")
    result = json.loads(out)
    assert (status, result["model"]["structure"]["n_units"]) == (0, 2)
    assert result["parameters"]["failure_rate"]["evidence"] == {"events": 2, "exposure": 27 * 24}
    assert Path("report.html").exists()


def test_a_log_of_repairs_says_what_it_cannot_give(cli, root):
    status, out, _ = cli("fit", root / "data/transceiver_repair_times.csv")
    assert status == 0
    assert "repair_rate   46 events in 165.9 hours" in out
    assert re.search(naming("no", "mttf", "availability"), out)


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        ("days,fail\n186,5\n606,16\n", [], naming('"fail"', '"days"', "--kind, --columns")),
        ("a,b\n1,2\n", [], naming('"a", "b"', "--kind, --columns")),
        ("start,end\n03/04/2024,05/04/2024\n", [], "--date-format"),
        (LOGS["counts"], ["--fleet-size", "3"], naming("counts", '"fleet_size"', "--kind")),
        (LOGS["counts"], ["--set", "fleet=3"], suggesting("fleet_size")),
        (LOGS["counts"], ["--columns", "events"], naming("--columns", '"events"')),
        (LOGS["counts"], ["other.csv"], naming('"other.csv"')),
        (LOGS["counts"], ["--dist", "weibull"], naming("counts", "Weibull", "lifetime")),
        (LOGS["counts"], ["--report", "log.csv"], naming("log.csv", "inputs")),
    ],
)
def test_bad_input(cli, content, arguments, message):
    Path("log.csv").write_text(content)
    status, out, err = cli("fit", "log.csv", *arguments)
    assert (status, out) == (2, "")
    assert re.search(message, err)


def test_warnings_end_with_the_flags_that_would_settle_them(cli):
    Path("log.csv").write_text("unit,start,end\nA,10,12\nB,50,51\n")
    status, out, _ = cli("inspect", "log.csv")
    assert (status, set(re.findall(r"--[\w-]+", out.splitlines()[-1]))) == (0, {"--window", "--fleet-size"})


def test_a_key_in_a_users_own_text_gets_no_flag(cli):
    Path("log.csv").write_text("hours\n5\ntime_zone `window`\n7\n")
    status, _, err = cli("inspect", "log.csv", "--kind", "durations")
    assert (status, "row 3" in err, "--window" in err, "--set" in err) == (2, True, False, False)


def test_init_replaces_nothing(cli):
    Path("log.csv").write_text(LOGS["counts"])
    Path("log.toml").write_text("mine")
    assert cli("init", "log.csv")[0] == 2
    assert Path("log.toml").read_text() == "mine"


def test_left_interval_and_right_rows(check_data):
    result = bayesrel.fit(check_data / "exports/smrd_HeatExchanger.txt", draws=200).to_dict()
    assert result["parameters"]["failure_rate"]["asymptotic"]["estimate"] == pytest.approx(0.0186921, rel=1e-5)


def test_the_sizes_of_groups_can_be_set_for_a_log_whose_kind_is_recognised(cli):
    Path("log.csv").write_text("site,unit,start,end\nNorth,A,10,12\nSouth,B,30,33\n")
    flags = ("--columns", "group=site", "--window", "0", "100", "--set", "draws=400", "--json")
    status, out, _ = cli("fit", "log.csv", *flags, "--set", "fleet_size={ North = 2, South = 3 }")
    assert status == 0
    assert json.loads(out)["parameters"]["failure_rate"]["evidence"] == {"events": 2, "exposure": 495}
