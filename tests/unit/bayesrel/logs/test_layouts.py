"""Synthetic exports in the layouts that people use. The right totals are worked out by hand."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesrel

SYNTHETIC = Path(__file__).parent / "synthetic"

# The file, the flags, the failures and their exposure and then the repairs and theirs, and the warnings.
READINGS = [
    ("where_operator.csv", '--where "Type!=Planned" --fleet-size 2 Q25', [4, 4_280, 4, 40], ""),
    ("counts_in_recurrences.csv", "", [10, 1_000], ""),
    ("counts_in_recurrences.csv", "--columns count=Count", [10, 1_000], ""),
    ("planned_and_forced.csv", '--where "Outage type=forced" --fleet-size 2 Y25', [2, 17_484, 2, 36], ""),
    ("planned_and_forced.csv", '--planned "Outage type=planned" --fleet-size 2 Y25', [2, 16_164, 2, 36], ""),
    (
        "zero_rows.csv",
        '--where "Downtime minutes>=30" --fleet-size 1 --window 2025-05-01 2025-05-11',
        [2, 238, 2, 2],
        "",
    ),
    ("far_future_end.csv", "--fleet-size 3 Y25", [6, 25_392, 5, 888], "placeholder_dates repairs_censored"),
    ("far_future_end.csv", "--fleet-size 3", [6, 25_392, 5, 888], "placeholder_dates repairs_censored window_guessed"),
    ("filter_shrinks_window.csv", "--where Cause=seal", [2, 35_020, 2, 20], "window_guessed fleet_size_guessed"),
    ("status_rows_ignored.csv", "", [2, 970, 2, 30], "window_guessed fleet_size_guessed"),
    ("own_service_dates.csv", "--fleet-size 3 --window 2020-01-01 2025-01-01 --time-unit day", [6, 1_097], ""),
    ("unknown_end.csv", "--fleet-size 1 --open-ends unknown Y25", [5, 8_724, 4, 36], ""),
    ("units_row.csv", "--fleet-size 2 Y25", [5, 17_508, 5, 12], ""),
    ("blank_count.csv", "--blank-counts 0", [9, 6_000], ""),
    ("spaces.txt", "", [3, 200], ""),
    ("end_rows.csv", "", [5, 2_500], ""),
    ("end_rows.csv", "--kind recurrences --set ended=Job", [5, 2_500], ""),
    ("ended_list.csv", "--set ended=Seal --set ended=Bearing", [5, 3_500], ""),
    ("ended_list.csv", "--set ended=Seal,Bearing", [5, 3_500], ""),
    ("status_column_seized.csv", "--fleet-size 3 Y25", [5, 26_280], "columns_unused"),
    ("status_column_seized.csv", "--kind recurrences --columns event= --fleet-size 3 Y25", [5, 26_280], ""),
    ("data_row_as_header.csv", "Y25", [5, 26_280], "columns_unused fleet_size_guessed"),
    ("headers_outages.csv", "--fleet-size 2 Q25", [5, 4_278, 5, 42], ""),
    ("headers_downtime_missed.csv", "--fleet-size 2 Q25", [5, 4_278, 5, 42], ""),
    ("headers_turbine.csv", "Q25", [5, 4_320], "columns_unused fleet_size_guessed"),
    ("past_midnight.xlsx", "--fleet-size 1 --window 2025-03-03 2025-03-10", [5, 159, 5, 9], ""),
    ("periods.csv", "--fleet-size 2 Q25", [2, 4_274, 2, 30], ""),
    ("start_stop.csv", "", [3, 2_800], ""),
    ("services.csv", "--fleet-size 1 Q25", [2, 2_110, 2, 50], ""),
    ("lost_recovery.csv", "--fleet-size 1 --open-ends unknown Q25", [4, 2_154, 3, 6], ""),
    ("meter.csv", "", [2, 3_576], "readings calendar_time"),
    ("meter.csv", '--columns "time=power on hours" --window per_unit', [2, 3_576], ""),
    ("running_totals.csv", "", [8, 5_000], ""),
    ("paused.csv", "--fleet-size 1 Q25", [3, 955, 2, 6], ""),
    ("paused.csv", "--where status=Up --where status=Down --fleet-size 1 Q25", [3, 955, 2, 6], ""),
    ("late_host.csv", "--fleet-size 2 Q25", [2, 2_394, 2, 6], "late_first_row"),
    ("gaps.csv", "", [5, 3_000], "assumed"),
    ("life_table.csv", "", [7, 41_800], ""),
    ("still_in_service.csv", "", [1, 2_100], ""),
    ("still_in_service.csv", '--columns "event=In service"', [1, 2_100], ""),
    ("cnsr.csv", "--columns event=CNSR", [1, 2_100], ""),
    ("modes.csv", "--where mode=bearing", [5, 7_500], ""),
    ("lives_by_date.csv", "", [3, 123_456], ""),
    ("lives_by_date.csv", "--window 2021-01-01 2025-01-01 --fleet-size 6", [3, 123_456], ""),
    ("installed_retired.csv", "--fleet-size 2 Y24", [5, 4_376, 5, 16], ""),
    ("split_at_midnight.csv", "--fleet-size 1 Y24", [2, 8_740, 2, 44], ""),
    (
        "two_digit_years.csv",
        "--date-format day_first --fleet-size 1 --window 1965-01-01 2000-01-01",
        [3, 306_762, 3, 30],
        "",
    ),
    ("dates_1904_as_numbers.xlsx", "--fleet-size 1 --window 2019-01-01 2025-01-01", [4, 52_584, 4, 24], ""),
    ("epoch_start.csv", "--fleet-size 1 --skip-bad-rows Y24", [2, 8_764, 2, 20], "rows_skipped"),
    ("autumn_clock.csv", "--fleet-size 1 Y24 --set time_zone=Europe/Berlin", [2, 8_784 - 4 / 3, 2, 4 / 3], ""),
    ("autumn_clock_events.csv", "--fleet-size 1 Y24 --set time_zone=Europe/Berlin", [2, 8_784 - 4 / 3, 2, 4 / 3], ""),
    ("status_1_2.csv", "", [2, 1_000], "censored_column"),
    ("where_numbers.xlsx", "--where Site=101", [9, 18_000], ""),
    ("merged.xlsx", "--fleet-size 2 Y24", [3, 17_525, 3, 43], ""),
    ("periods.parquet", "", [4, 11_472, 4, 48], "window_guessed fleet_size_guessed"),
    ("epoch_1904.xlsx", "", [4, 11_482, 4, 44], "window_guessed fleet_size_guessed"),
    ("one_unit.csv", "", [3, 2], "assumed"),
    ("survivor_as_total.csv", "", [4, 1_000], ""),
    ("comment.json", "", [3, 4_000], ""),
    ("tiny_lives.csv", "", [5, 8.2e-9], ""),
]


@pytest.mark.parametrize(("file", "flags", "totals", "warnings"), READINGS)
def test_an_export_gives_its_totals_and_only_the_warnings_it_deserves(inspect, file, flags, totals, warnings):
    account = inspect(file, flags)
    assert not isinstance(account, str), account
    assert account.totals == pytest.approx(totals, rel=1e-9, abs=0), account
    assert account.codes == set(warnings.split()), account.warnings


# The file, the flags, what the warning or the refusal names, and the totals once its first advice is followed.
ADVICE = [
    ("planned_and_forced.csv", "--fleet-size 2 Y25", '"Outage type"', [2, 16_164, 2, 36]),
    ("planned.csv", "--fleet-size 1 Y24", '"Type"', [2, 8_682, 2, 6]),
    ("cancelled.csv", "--fleet-size 1 Y24", '"Status"', [2, 8_778, 2, 6]),
    ("zero_rows.csv", "--fleet-size 1 --window 2025-05-01 2025-05-11", '"Downtime minutes"', [2, 238, 2, 2]),
    ("unknown_end.csv", "--fleet-size 1 Y25", "row 3", [5, 8_724, 4, 36]),
    ("blank_count.csv", "", "row 3", [9, 6_000]),
    ("ended_list.csv", "", '"status"', [5, 3_500]),
    ("wrong_sheet.xlsx", "", '"Batches"', [4, 60]),
    ("lost_recovery.csv", "--fleet-size 1 Q25", "after row 4", [4, 2_154, 3, 6]),
    ("run_hours.csv", "", "calendar time", [5, 300]),
    ("epoch_start.csv", "--fleet-size 1 Y24", "row 3", [2, 8_764, 2, 20]),
    ("autumn_clock.csv", "--fleet-size 1 Y24", "--set time_zone=", [2, 8_784 - 4 / 3, 2, 4 / 3]),
    ("autumn_clock_events.csv", "--fleet-size 1 Y24", "--set time_zone=", [2, 8_784 - 4 / 3, 2, 4 / 3]),
    ("meter.csv", '--kind durations --columns "time=power on hours"', '"serial" repeats', [2, 3_576]),
    ("life_table.csv", "--kind counts", '"suspensions"', [7, 41_800]),
    ("headers_downtime_missed.csv", "--kind recurrences --fleet-size 2 Q25", '"Resolution date"', [5, 4_278, 5, 42]),
    ("status_1_2.csv", "", "as in R", [2, 1_000]),
]


@pytest.mark.parametrize(("file", "flags", "named", "totals"), ADVICE)
def test_following_the_advice_gives_the_right_answer(inspect, file, flags, named, totals):
    first = inspect(file, flags)
    messages = [first] if isinstance(first, str) else [note["message"] for note in first.warnings]
    message = next((each for each in messages if named in each), None)
    assert message, messages
    advice = " ".join(re.findall(r" \((--.*?)\)[.,; ]", message.split("; if ")[0] + "."))
    second = inspect(file, f"{flags} {advice}")
    assert not isinstance(second, str), second
    assert second.totals == pytest.approx(totals, rel=1e-9), advice


@pytest.mark.parametrize(
    ("file", "keys", "lower", "upper", "count"),
    [
        ("left_interval_right.csv", {}, [0, 10, 20, 30, 40], [10, 20, 30, 40, np.inf], [30, 12, 5, 2, 1]),
        ("flags.csv", {}, [100, 250, 0, 0, 600, 800], [100, 250, 400, 400, np.inf, np.inf], [1] * 6),
        ("flags.csv", {"ended": 0}, [100, 250, 0, 0, 600, 800], [100, 250, 400, 400, np.inf, np.inf], [1] * 6),
    ],
)
def test_left_interval_and_right_rows_share_a_file(file, keys, lower, upper, count):
    records = bayesrel.read_log(SYNTHETIC / file, **keys).records
    assert [records[role].tolist() for role in ("lower", "upper", "count")] == [lower, upper, count]


@pytest.mark.parametrize(
    ("log", "totals"),
    [
        ("Unit,Days,Count,Event⏎A,10,3,Swap⏎A,40,0,End⏎B,15,2,Swap⏎B,30,0,End", [5, 70]),
        ("Unit,Date,Start,End⏎A,45352,08:00,10:00⏎A,45353,08:00,11:00", [2, 22, 2, 5]),
        ("Unit,Start,Downtime,Note⏎,date,mins,free text⏎A,2024-03-01,60,⏎A,2024-03-02,120,", [2, 23, 2, 3]),
        ("```⏎hours,failed⏎10,1⏎30,0⏎```", [1, 40]),
    ],
)
def test_other_forms_of_those_layouts(inspect, log, totals):
    assert inspect(log).totals == totals


def test_names_that_differ_only_in_punctuation_are_warned_of(inspect):
    assert '"Alpha", "Alpha."' in inspect("stray_point.csv", "Y24").warning("unit_names_alike")
    assert not inspect("unit,date⏎1-11,2024-02-01⏎11-1,2024-03-01⏎111,2024-04-01", "--fleet-size 3 Y24").codes


@pytest.mark.filterwarnings("ignore:.*future.infer_string")
@pytest.mark.parametrize("option", [("mode.string_storage", "python"), ("future.infer_string", False)])
@pytest.mark.parametrize("file", ["ampm.csv", "periods.csv", "own_service_dates.csv", "modes.csv", "services.csv"])
def test_the_reading_does_not_depend_on_how_pandas_holds_text(inspect, option, file):
    usual = inspect(file)
    with pd.option_context(*option):
        assert inspect(file) == usual
