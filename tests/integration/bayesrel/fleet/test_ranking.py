"""The ranked table, in each of its forms."""

import csv
import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import bayesrel
from bayesrel.fleet import work
from bayesrel.fleet.result import Fleet
from bayesrel.report.fleet import fleet_page, fleet_terminal
from bayesrel.study import analysis

COUNTS = "site,failures,hours\nmid,30,1000\nbad,400,1000\ngood,25,1000\ntwin,25,1000\n"
STUDY = """
measures = ["mttf"]
draws = 400
model.name = "repairable_unit"
targets = [{ measure = "mttf", min = 30 }]
logs = [{ kind = "counts", file = "log.csv", parameter = "failure_rate" }]
"""


def test_ranks_follow_the_exact_posteriors_and_ties_share_one(study_of, by_site):
    table = by_site(study_of(COUNTS, "counts"))[0].summary()
    assert table.index.tolist() == ["bad", "mid", "good", "twin"]
    assert table[["rank", "rank_from", "rank_to"]].to_numpy().tolist() == [[1, 1, 1], [2, 2, 4], [3, 2, 4], [3, 2, 4]]
    exact = stats.gamma(table["failure_rate events"] + 0.5, scale=1e-3)
    for column, share in (("failure_rate", 0.5), ("failure_rate lower", 0.025), ("failure_rate upper", 0.975)):
        np.testing.assert_allclose(table[column], exact.ppf(share), rtol=1e-6)
    assert by_site(study_of(COUNTS, "counts"), order="ascending")[0].summary()["rank"]["bad"] == 4


def test_availabilities_that_all_round_to_one_are_still_ranked(study_of, by_site):
    study = study_of("site,failures,hours\nA,50,1e22\nB,50,1e21\n", "counts")
    study |= {"measures": ["availability"], "parameters": {"repair_rate": 1}}
    fleet = by_site(study, rank_by=None)[0]
    assert fleet.summary()["rank"].to_dict() == {"B": 1, "A": 2}
    assert re.search(r"1 - [45]\.\de-20 \(1 - 6\.\de-20 to", fleet_terminal.render(fleet))
    assert re.search(rb">1 - \de-2\d<", fleet_page._plot(fleet.to_dict()))


def test_an_exception_in_one_group_is_reported(study_of, by_site, monkeypatch):
    def analyse(study, posterior):
        return (
            1 / 0 if study.specifications["failure_rate"].evidence.events == 400 else analysis.analyse(study, posterior)
        )

    monkeypatch.setattr(work, "analyse", analyse)
    fleet, counts = by_site(study_of(COUNTS, "counts"))
    (failed,) = fleet.to_dict()["failed"]
    assert (len(counts), failed["group"], failed["reason"]) == (3, "bad", "crashed")
    assert "ZeroDivisionError" in failed["traceback"]


def test_each_group_gets_its_own_decision(study_of, by_site):
    study = study_of("site,failures,hours\nA,100,1000\nB,400,1000\n", "counts") | {"parameters": {"repair_rate": 1}}
    decision = {"objective": "availability", "sense": "max", "alternatives": {"=faster": {"repair_rate": 2}}}
    fleet = by_site(study | {"decision": decision})[0]
    table = fleet.summary().sort_index()
    assert table["best repair_rate"].tolist() == [2, 2]
    np.testing.assert_allclose(table["best value"], [2 / 2.1, 2 / 2.4], rtol=3e-3)
    assert "=faster" in fleet_terminal.render(fleet)
    assert '"\'=faster"' in fleet.to_csv()


def test_the_command_gives_every_form_and_users_text_stays_text(study_of, cli, tmp_path, monkeypatch):
    monkeypatch.setattr("relmodels._backend.caches.folder", lambda: tmp_path / "cache")
    names = ["=1+1", "<b>$x^$", "-2", "@a\x1b[2J"]
    study_of("site,failures,hours\n" + "".join(f"{n},{9 + i},500\n" for i, n in enumerate(names)) + "Z,x,5\n", "counts")
    Path("study.toml").write_text(STUDY)
    status, out, err = cli("fleet", "study.toml", "--by", "site", "--csv", "t.csv", "--report", "r.html")
    assert Path("t.csv").read_bytes().startswith(b"\xef\xbb\xbf")  # without this mark, Excel does not take it as UTF-8
    assert status == 0
    assert "4 groups by site, ranked by mttf, lowest first" in out
    assert "\x1b" not in out + err
    assert '"Z" failed: log.csv, row 6' in err
    header, *rows = csv.reader(io.StringIO(Path("t.csv").read_text()))
    assert [row[0] for row in rows] == ["'@a\x1b[2J", "'-2", "<b>$x^$", "'=1+1", "Z"]
    assert "P(mttf >= 30)" in header
    page = Path("r.html").read_text()
    assert "&lt;b&gt;$x^$" in page
    assert "<b>" not in page
    assert not list((tmp_path / "cache").rglob("*.jsonl"))
    fleet = bayesrel.run_fleet("study.toml", by="site")
    assert json.loads(cli("fleet", "study.toml", "--by", "site", "--json")[1]) == fleet.to_dict()


@pytest.mark.parametrize(
    "flags",
    [["--csv", "log.csv"], ["--report", "study.toml"], ["--resume", "log.csv"], ["--csv", "x", "--report", "x"]],
)
def test_no_output_replaces_an_input_or_another(study_of, cli, flags):
    study_of(COUNTS, "counts")
    Path("study.toml").write_text(STUDY)
    status, out, err = cli("fleet", "study.toml", "--by", "site", *flags)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert (Path("log.csv").read_text(), Path("study.toml").read_text()) == (COUNTS, STUDY)


def test_a_long_table_is_cut_in_the_terminal_and_whole_in_the_report(study_of, by_site):
    content = by_site(bayesrel.Study(study_of(COUNTS, "counts")))[0].to_dict()
    content["groups"] = [content["groups"][0] | {"group": f"site {i}", "rank": i} for i in range(1, 101)]
    fleet = Fleet(content, [], [], 0)
    assert "40 more" in fleet_terminal.render(fleet)
    assert "site 100" in fleet_terminal.render(fleet)
    assert "site 70" in fleet_page.render(fleet)
