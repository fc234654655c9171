"""Groups that divide time and not units, such as years. None of them was observed for the whole window."""

import re

import numpy as np
import pandas as pd
from scipy.special import gammaln

from bayesrel.fleet.conventions import Moments
from bayesrel.fleet.names import Groups
from bayesrel.logs.chart import Dates
from bayesrel.logs.kinds.fleet import FleetLog
from bayesrel.logs.reading import Reading
from bayesrel.wording import plural
from relmodels.aliases import Array
from relmodels.errors import listing, quote

type Window = tuple[float, float]

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_YEAR = r"(?:19|20)\d\d"
# For each of pandas' frequencies: its name, the words of a header, and the form of a label.
_CALENDAR = {
    "Y": ("year", r"year|yr|jahr|ann[ée]e|a[ñn]o", rf"(?:cy ?)?{_YEAR}(?:\.0)?"),
    "Q": ("quarter", r"quarter|qtr|quartal|trimestre", rf"(?:{_YEAR}\W?)?q[1-4](?:\W?{_YEAR})?"),
    "M": (
        "month",
        r"month|monat|mois|mes",
        rf"{_YEAR}\W?\d\d?|\d\d?\W{_YEAR}|(?:{_MONTHS})[a-z]*(?:\W?\d\d(?:\d\d)?)?",
    ),
    "W": ("week", r"week|wk|kw", rf"(?:{_YEAR}\W?)?w\d\d?"),
    "D": ("day", r"day|date", rf"{_YEAR}-\d\d-\d\d"),
}
_OTHER_TIMES = r"period|season|shift|weekday|fy|half"
_MOST_ROWS = 0.9  # of each group lie in its period: a row may be labelled by its end
_SIGNIFICANCE = 1e-3


def period_windows(chosen: Reading, by: int, groups: Groups, moments: Moments) -> dict[str, Window] | None:
    """Each group's own window, if they are calendar periods. If they divide time in another way, it warns."""
    log, line = chosen.log, moments.line
    starts, whole = line.times.get("start", line.times.get("time")), line.window or line.span
    if not isinstance(log, FleetLog) or starts is None or whole is None or len(groups.keys) < 2:
        return None
    header, known = chosen.sheet.headers[by], np.isfinite(starts)
    codes, starts = groups.codes[known], starts[known]
    for frequency, (name, words, label) in reversed(_CALENDAR.items()):
        is_named = _has_word(header, words) or all(re.fullmatch(label, each.casefold()) for each in groups.names)
        if line.dates and is_named and (periods := _periods(codes, starts, line.dates, frequency, len(groups.keys))):
            _on_periods(chosen, header, name, periods, line.dates, whole)
            windows = [_window(each, line.dates, whole) for each in periods]
            return dict(zip(groups.keys, windows, strict=True))
    words = "|".join([_OTHER_TIMES, *(each[1] for each in _CALENDAR.values())])
    if _share_units(chosen, groups) and (_has_word(header, words) or _follow_each_other(codes, starts)):
        chosen.warn(
            "groups_share_time",
            f"{quote(header)} seems to divide time and not units, but is no calendar year, quarter, month, week or "
            "day of the log's dates. Each group was given the whole window's exposure, so all look too good. Run the "
            "study for each with its own `window`.",
        )
    return None


def _has_word(header: str, words: str) -> bool:
    return re.search(rf"(?<![a-z])(?:{words})(?![a-z])", header.casefold()) is not None


def _periods(codes: np.ndarray, starts: Array, dates: Dates, frequency: str, count: int) -> list[pd.Period] | None:
    """The period of each group, if nearly all its rows lie in one, and no two groups have the same."""
    of_rows = pd.to_datetime(dates.origin + starts * dates.scale + 500, unit="us").to_period(frequency)
    rows = pd.DataFrame({"group": codes, "period": of_rows}).value_counts().reset_index()
    usual = rows.sort_values(["count", "period"], ascending=False).drop_duplicates("group").sort_values("group")
    if len(usual) < count or not usual["period"].is_unique or usual["count"].sum() < _MOST_ROWS * len(codes):
        return None
    return list(usual["period"])


def _window(period: pd.Period, dates: Dates, whole: Window) -> Window:
    opens, closes = ((each.start_time.timestamp() * 1e6 - dates.origin) / dates.scale for each in (period, period + 1))
    return max(opens, whole[0]), min(closes, whole[1])


def _on_periods(chosen: Reading, header: str, name: str, periods: list[pd.Period], dates: Dates, whole: Window) -> None:
    zone = " in UTC" if dates.zoned else ""
    chosen.inform(
        "groups_are_periods",
        f"{quote(header)} is the calendar {name}{zone}, so each group is the whole fleet during its own {name}.",
    )
    last = dates.of(whole[1]) - pd.Timedelta(seconds=1)
    if absent := sorted({*pd.period_range(dates.of(whole[0]), last, freq=periods[0].freq)} - {*periods}):
        chosen.warn(
            "groups_left_out",
            f"{plural(len(absent), name)} of the window with no row ({listing(map(str, absent))}) cannot be ranked.",
        )


def _share_units(chosen: Reading, groups: Groups) -> bool:
    """A column such as the year of installation has each unit in one group."""
    if "unit" not in chosen.columns:
        return True
    units = Groups.of(chosen.sheet.cells[chosen.columns["unit"]])
    return len(np.unique(np.transpose([units.codes, groups.codes]), axis=0)) > len(np.unique(units.codes))


def _follow_each_other(codes: np.ndarray, starts: Array) -> bool:
    """Whether each group's rows come in one run, which an order left to chance would hardly give."""
    in_order, sizes = codes[np.argsort(starts, kind="stable")], np.bincount(codes)
    if np.count_nonzero(np.diff(in_order)) >= np.count_nonzero(sizes):
        return False
    log_probability = gammaln(np.count_nonzero(sizes) + 1) + gammaln(sizes + 1).sum() - gammaln(len(codes) + 1)
    return bool(log_probability < np.log(_SIGNIFICANCE))
