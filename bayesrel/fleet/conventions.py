"""What only a whole file shows, settled once for all its groups: how its times and numbers are written, and its span.

Left to a group's few rows, 03/04 could be March here and April there, and two outages would be their own window.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from bayesrel.logs.arrays import TEXT
from bayesrel.logs.kinds.downtime import DowntimeLog
from bayesrel.logs.kinds.lives import LivesLog
from bayesrel.logs.kinds.recurrences import RecurrencesLog
from bayesrel.logs.kinds.states import StatesLog, looks_like_panel_data
from bayesrel.logs.kinds.timed import TimedLog
from bayesrel.logs.kinds.windows import SERVICE_ROLES
from bayesrel.logs.reading import Reading
from bayesrel.logs.sheet import BadRowsError
from bayesrel.logs.timeline import Timeline
from bayesrel.logs.values.spans import as_spans
from relmodels.parameters import Array

NAMING_ROLES = ("unit", "group", "fault", "mode")

_MOMENTS = ("start", "time", "end", "failed_on", *SERVICE_ROLES)
_BLANKS = dict.fromkeys(("end", "failed_on"), np.inf) | dict.fromkeys(SERVICE_ROLES, np.nan)
_MOST_SPELLINGS = 500


@dataclass(frozen=True)
class Moments:
    """The times of the `rows` with these numbers, on the whole file's axis. `causes` has those that have none."""

    line: Timeline = field(default_factory=lambda: Timeline({}, None))
    rows: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=int))
    dated: bool = False
    causes: dict[int, str] = field(default_factory=dict)

    def of(self, positions: np.ndarray, rows: pd.Index) -> "Moments":
        causes = {row: self.causes[row] for row in rows.tolist() if row in self.causes} if self.causes else {}
        line = replace(self.line, times={role: each[positions] for role, each in self.line.times.items()})
        return replace(self, line=line, rows=rows.to_numpy(), causes=causes)


def read_moments(chosen: Reading) -> Moments:
    """A row whose time cannot be read is its own group's problem, so here it is only set aside."""
    log, roles = chosen.log, [role for role in _MOMENTS if role in chosen.columns]
    if not isinstance(log, TimedLog) or not roles:
        return Moments()
    index, causes = chosen.sheet.cells.index, dict[int, str]()
    while True:
        good = ~index.isin(list(causes))
        reading = replace(chosen, sheet=chosen.sheet.keep(good), notes=[])
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                line = log.timeline(reading, roles, _BLANKS)
            break
        except BadRowsError as error:
            if len(error.rows) == (reading.sheet.checked or len(reading.sheet)):
                raise
            causes |= error.causes
    if not log.window and (isinstance(log, DowntimeLog) or (isinstance(log, RecurrencesLog) and reading.dated)):
        is_needed = "state" not in chosen.columns  # periods give each unit its own window
        line = replace(line, span=_span(reading if is_needed else replace(reading, notes=[]), line.times))
    elif isinstance(log, LivesLog):
        known = np.concatenate([each[np.isfinite(each)] for each in line.times.values()])
        line = replace(line, span=(float(known.min()), float(known.max())))
    chosen.notes += reading.notes
    times = {role: np.full(len(index), np.nan) for role in roles}
    for role in roles:
        times[role][good] = line.times[role]
    return Moments(replace(line, times=times), index.to_numpy(), reading.dated, causes)


def _span(reading: Reading, times: dict[str, Array]) -> tuple[float, float]:
    """From the first record of any group to the last. An outage that ends before it starts is no record."""
    starts = times["start" if "start" in times else "time"]
    ends = times.get("end", starts)
    if "duration" in reading.columns:
        lengths = as_spans(replace(reading, notes=[]), "duration", own_unit=True)
        ends = starts + np.where(np.isnan(lengths), 0, lengths)
    known = np.stack([starts, ends])[:, (ends >= starts) | reading.sheet.shares_date]
    known = known[np.isfinite(known)]
    if not len(known) or known.min() == known.max():
        reading.sheet.fail("its records span no time. Give the `window` over which the units were observed.")
    which = "whose observation no row starts or ends" if isinstance(reading.log, RecurrencesLog) else "of every group"
    reading.warn(
        "window_guessed",
        f"no window is given, so the units {which} are taken as observed from the file's first record to its last "
        f"({np.ptp(known):,.6g} {reading.study_unit.many}). A group that was observed for less looks too good.",
    )
    return float(known.min()), float(known.max())


def spellings(chosen: Reading, *, dated: bool) -> pd.DataFrame:
    """A cell for each way in which the file writes its numbers and flags, with 9 for any digit but a leading 0.

    Beside a group's own rows, they settle its 1,500 or its F as the whole file would.
    """
    sheet = chosen.whole
    found: dict[int, list[str]] = {column: [] for column in sheet.cells.columns}
    for role, column in chosen.columns.items():
        if role not in NAMING_ROLES and not (dated and role in _MOMENTS):
            text = pd.Series(sheet.cells[column][~sheet.is_typed(column)].unique(), dtype=TEXT)
            for pattern, stand_in in ((r"^([+-]?)0", "\\1\x01"), ("[0-9]", "9"), ("9999+", "9999"), ("\x01", "0")):
                text = text.str.replace(pattern, stand_in, regex=True)
            telling = text[~text.str.fullmatch("[09]*")]  # plain digits settle nothing
            found[column] = sorted(telling.value_counts().index[:_MOST_SPELLINGS])
    length = max(map(len, found.values()), default=0)
    return pd.DataFrame({column: (each + [""] * length)[:length] for column, each in found.items()}, dtype=TEXT)


def observed(chosen: Reading, by: int) -> str | None:
    """Whether a log of states that does not say is of visits, judged by all its units."""
    log = chosen.log
    if not isinstance(log, StatesLog) or log.observed or log.exact:
        return None
    lenient = log.model_copy(update={"skip_bad_rows": True})
    units, states = lenient.sequence(replace(chosen, columns={"group": by, **chosen.columns}, skipped={}))
    found, shown = ("visits", "often") if looks_like_panel_data(units, states.codes) else ("continuous", "seldom")
    chosen.warn(
        "observed_assumed",
        f'its rows {shown} repeat a state, so every group was read with observed = "{found}". Say so, or the other: '
        '"continuous" if every change has a row at its own time, and "visits" if states were only seen at times.',
    )
    return found
