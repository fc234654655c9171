"""However a log is saved, it gives what the clean file gives."""

import datetime
import io
import json

import openpyxl
import pandas as pd
import pytest
from messages import naming

import bayesrel
from bayesrel import InputError

FRAME = pd.DataFrame(
    {
        "Asset": ["Pümpe 1", "P-2", "Pümpe 1"],
        "Failed at": pd.to_datetime(["2024-03-14 08:00", "2024-04-02 22:15", "2024-05-06 00:00"]),
        "Restored at": pd.to_datetime(["2024-03-14 20:30", "2024-04-03 03:00", None]),
    }
)
KEYS = {"fleet_size": 3, "window": ["2024-01-01", "2024-05-07"]}
CLEAN = {
    "failure_rate": {"events": 3, "exposure": 3 * 127 * 24 - 41.25},
    "repair_rate": {"events": 2, "exposure": 41.25},
}
CSV = FRAME.to_csv(index=False)


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        (tmp_path / "log").write_bytes(content if isinstance(content, bytes) else content.encode())
        return bayesrel.read_log(tmp_path / "log", **keys)

    return read


def same(log, expected=CLEAN):
    return log.evidence == {name: pytest.approx(each) for name, each in expected.items()}


def workbook(*sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets:
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if each is pd.NaT else each for each in row])
    book.save(buffer)
    return buffer.getvalue()


ROWS = [list(FRAME), *FRAME.to_numpy().tolist()]
SERIALS = FRAME.assign(
    **{key: (FRAME[key] - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1) for key in list(FRAME)[1:]}
)
SAVED = {
    "code page": CSV.encode("cp1252"),
    "utf-16 without its mark": CSV.encode("utf-16-le"),
    "tabs in utf-16": FRAME.to_csv(index=False, sep="\t").encode("utf-16"),
    "declared delimiter": "sep=;\n" + FRAME.to_csv(index=False, sep=";"),
    "titles and a total": "Outage report\nExported 2024-05-07,,\n\n" + CSV + "\nTotal,,\n",
    "repeated headers": CSV.replace("P-2", "Asset,Failed at,Restored at\nP-2"),
    "labels in any case": CSV.replace("Pümpe 1", " PÜMPE  1", 1),
    "spreadsheet numbers": SERIALS.to_csv(index=False, sep=";", decimal=","),
    "json": FRAME.to_json(orient="records", date_format="iso"),
    "json columns": FRAME.to_json(date_format="iso"),
    "json under a key": json.dumps(
        {"count": 3, "results": json.loads(FRAME.to_json(orient="records", date_format="iso"))}
    ),
    "json lines": FRAME.to_json(orient="records", lines=True, date_format="iso"),
    "parquet": FRAME.to_parquet(),
    "workbook": workbook(("Read me", [["See the next sheet"]]), ("Log", [["Outages"], [], *ROWS])),
}


@pytest.mark.parametrize("form", SAVED)
def test_ways_to_save(read, form):
    log = read(SAVED[form], **KEYS)
    assert same(log)
    assert log.records["unit"].nunique() == 2


def test_a_dataframe():
    assert same(bayesrel.read_log(FRAME, **KEYS))
    assert same(bayesrel.read_log(FRAME.set_index("Asset"), **KEYS))


@pytest.mark.parametrize(
    "spelling",
    [
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d.%m.%Y %H:%M:%S",
        "%d-%b-%y %H:%M",
        "%B %d, %Y %H:%M",
        "%Y/%m/%d %H:%M",
        "%Y%m%dT%H%M%S",
        "%a %b %d %H:%M:%S %Y",
        "%Y-%m-%dT%H:%M:%S.000+02:00",
    ],
)
def test_dates(read, spelling):
    assert same(read(FRAME.to_csv(index=False, date_format=spelling), **KEYS))


def test_dates_beside_their_times(read):
    content = "Start date,Start time,End date,End time\n14.03.2024,08:00,15.03.2024,09:30\n"
    assert read(content, window=["2024-01-01", "2025-01-01"]).evidence["repair_rate"]["exposure"] == 25.5


@pytest.mark.parametrize(("order", "hours"), [("day_first", 24 * 30), ("month_first", 24)])
def test_an_ambiguous_date_is_settled_by_a_key(read, order, hours):
    content = "start,end\n03/04/2024,03/05/2024\n"
    with pytest.raises(InputError, match="date_format"):
        read(content)
    assert read(content, date_format=order).evidence["repair_rate"]["exposure"] == hours


def test_a_daylight_saving_change(read):
    content, window = (
        "start,end\n2024-03-31 01:00,2024-03-31 04:00\n",
        [datetime.date(2024, 1, 1), datetime.date(2025, 1, 1)],
    )
    assert read(content, window=window, time_zone="Europe/Berlin").evidence["repair_rate"]["exposure"] == 2
    with_offsets = "start,end\n2024-03-31 01:00+01:00,2024-03-31 04:00 CEST\n"
    assert read(with_offsets, window=window).evidence["repair_rate"]["exposure"] == 2


@pytest.mark.parametrize(
    "content",
    [
        'hours,failed\n"1,500.5",yes\n2.5,no\n',
        "hours;failed\n1.500,5;ja\n2,5;nein\n",
        "hours\tfailed\n1 500,5\tF\n2,5\tS\n",
        "hours;failed\n1'500.5;TRUE\n2.5;FALSE\n",
        "hours,status\n1500:30,Failed\n2h 30m,Censored\n",
        "hours,censored\n62d 12h 30min,0\nPT2H30M,1\n",
        "hours;failed\n1.500;1\n3,0;0\n",
    ],
)
def test_numbers_lengths_and_flags(read, content):
    assert same(read(content), {"failure_rate": {"events": 1, "exposure": 1503}})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (workbook(("A", ROWS), ("B", ROWS)), naming('"A"', '"B"')),
        (workbook(("A", [["hours"], [5], ["=A2*2"]])), naming("row 3", '"hours"')),
        (b"\xd0\xcf\x11\xe0 old", "old or encrypted Excel"),
        ('[{"time": 1, "time": 2}]', 'the key "time" twice'),
        ('{"time": 1}\n{"time": -2}\n', naming("row 2", '"time" (-2)')),
        ("start,end\n13/01/2024,01/14/2024\n", naming("row 2", '"start" (13/01/2024)', '"end" (01/14/2024)')),
    ],
    ids=range(6),
)
def test_what_is_in_doubt_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_study_file_as_windows_saves_it(tmp_path):
    text = (
        'title = "Pümpe"\r\nmodel.name = "repairable_unit"\r\nmeasures = ["mttf"]\r\nparameters.failure_rate = 0.5\r\n'
    )
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        result = bayesrel.run(tmp_path / "study.toml").to_dict()
        assert (result["title"], result["measures"]["mttf"]["bayes"]["median"]) == ("Pümpe", 2)
