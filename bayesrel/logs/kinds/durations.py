"""Logs whose rows are lives, repairs or inspections: perhaps right-censored, interval-censored or left-truncated."""

from typing import ClassVar, cast

import numpy as np
import pandas as pd

from bayesrel.logs import by_values
from bayesrel.logs.advice import setting
from bayesrel.logs.arrays import Array, Codes
from bayesrel.logs.evidence import Times
from bayesrel.logs.headers import names_a_site
from bayesrel.logs.kinds import life_table
from bayesrel.logs.kinds.lifetimes import EVENT, GROUP, MODE_WITH_SURVIVORS, LifetimesLog, has_mode
from bayesrel.logs.reading import Reading
from bayesrel.logs.roles import Role, find_columns, not_found
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.synonyms import UNIT, UNIT_PATTERN
from bayesrel.logs.values import flags, labels
from bayesrel.logs.values.numbers import BlankCounts, counts
from bayesrel.logs.values.spans import amounts
from relmodels.errors import listing, quote, toml_key

_LIMIT = "(?: (?:limit|bound|time|age|end))?"
_FROM, _TO = (
    Role((), rf"(?:age |time )?(?:{words})(?: age| time| km| miles| cycles)?")
    for words in ("start|from|tstart|time1", "stop|end|to|tstop|time2")
)
_FEWEST_RISES = 4  # that are unlikely to be a coincidence


class DurationsLog(LifetimesLog):
    ROLES: ClassVar = {
        "time": Role(
            ("time", "", "duration", "exit", "exit age", "age", "life", "lifetime", "repair time", "time to failure"),
            r"t|tt[fr]|tbf|(?:exit|failure|survival|operating|running|run|service|down|up) ?time|operating|running"
            r"|(?:time|hours|days|cycles) (?:to|between|until|at|in) \w+|(?:repair|outage) (?:duration|hours)"
            r"|life ?span|state end time|age at (?:failure|exit|removal)|cycles|km|miles|mileage|dauer|stunden|durée",
            lambda sample: not (flags.are_flags(sample) and sample.nunique() <= 2 < len(sample)),
            "(?:shock )?(?:size|damage|magnitude)|gap|survival|lost|time lost",
        ),
        "event": EVENT,
        "entry": Role(
            ("entry", "entry age", "entry time", "age at entry"),
            "age at start|(?:start|starting|initial) age|(?:left )?truncation(?: time| age)?",
        ),
        "count": Role(("count", "quantity", "qty"), "(?:number|no) (?:of units|in state)|n units"),
        "lower": Role(
            ("lower",), rf"(?:lower|left){_LIMIT}|last (?:seen )?(?:ok|good|working|inspected)|interval start"
        ),
        "upper": Role(("upper",), rf"(?:upper|right){_LIMIT}|(?:first |found |first seen )failed|interval end"),
        **dict.fromkeys(life_table.ROLES, Role()),
        "mode": Role(),
        "group": GROUP,
    }
    REQUIRED = ()

    blank_counts: BlankCounts | None = None

    def find_columns(self, sheet: Sheet) -> tuple[Sheet, dict[str, int]]:
        table = self._life_table(sheet)
        known = {role: each for role, each in self.ROLES.items() if not table or role not in ("event", "count")}
        found = find_columns(sheet, known, self.columns, passed=table.values()) | table
        if not found.keys() & {"time", "lower", "upper"}:
            found |= _start_and_stop(sheet, found)
        if {"lower", "upper"} <= set(found) and "time" not in self.columns:
            found.pop("time", None)
        elif "time" in found and not {"lower", "upper"} & set(self.columns):
            found = {role: column for role, column in found.items() if role not in ("lower", "upper")}
        else:
            if "time" in found:
                sheet.fail("in `columns`, give either `time`, or both `lower` and `upper`.", keys=["columns"])
            raise not_found(sheet, "time", self.ROLES["time"], "For intervals, name lower and upper.")
        if not found.keys() & {"event", "mode", "failures"} and "mode" not in self.columns and self.is_of_lives:
            found |= find_columns(sheet, {"mode": MODE_WITH_SURVIVORS}, {}, passed=found.values())
        if "group" not in found and self.pooling == "partial":
            found |= find_columns(sheet, {"group": Role((), f"{UNIT_PATTERN}|id")}, {}, passed=found.values())
        return sheet, found

    def _life_table(self, sheet: Sheet) -> dict[str, int]:
        """The columns of a life table, if it is one: failures, and either suspensions or the number at risk."""
        named = {role: header for role, header in self.columns.items() if role in life_table.ROLES}
        if not any(named.values()) and any(self.columns.get(role) for role in ("event", "count")):
            return {}
        others = [sheet.column(header) for role, header in self.columns.items() if header and role not in named]
        found = find_columns(sheet, life_table.ROLES, named, passed=others)
        if "failures" in found and (any(named.values()) or self._is_life_table(sheet, found, others)):
            if any(self.columns.get(role) for role in ("event", "count")):
                sheet.fail(
                    "in `columns`, a life table's `failures` go with neither `event` nor `count`.", keys=["columns"]
                )
            return found
        if any(named.values()):
            sheet.fail("in `columns`, a life table needs `failures`.", keys=["columns"])
        return {}

    def _is_life_table(self, sheet: Sheet, found: dict[str, int], others: list[int]) -> bool:
        if len(found) == 1:  # failures alone make one only if they are counted between ages
            is_flag = flags.are_flags(sheet.sample(found["failures"])) and EVENT.fits(sheet.headers[found["failures"]])
            return not is_flag and not self.columns and bool(_start_and_stop(sheet, found))
        named = {role: header for role, header in self.columns.items() if role == "time"}
        time = find_columns(sheet, {"time": self.ROLES["time"]}, named, passed=[*found.values(), *others]).get("time")
        return life_table.is_life_table(sheet, found, time)

    def extract(self, reading: Reading) -> None:
        sheet, columns = reading.sheet, reading.columns
        if not len(sheet):
            sheet.fail("there are no rows under the headers.")
        _refuse_mixed_inputs(reading)
        entry = amounts(reading, "entry", blank=0) if "entry" in columns else np.zeros(len(sheet))
        lower, upper = _at_times(reading, entry) if "time" in columns else _between_limits(reading, entry)
        rows: Codes | slice = slice(None)
        if "failures" in columns:
            times, rows = life_table.read_life_table(reading, lower, upper, entry)
            if not len(times.lower):
                sheet.fail("it counts no units.")
        else:
            count = counts(reading, "count") if "count" in columns else np.ones(len(sheet))
            times = Times(lower, upper, entry, count, np.zeros(len(sheet), dtype=bool))
        if reading.censored is not None:
            ended = np.zeros(len(sheet), dtype=bool)
            ended[np.arange(len(sheet))[rows][times.ended]] = True
            times = _censored(times, self.of_other_causes(reading, ended)[rows] & times.ended)
        if "failures" not in columns:
            reading.records = {"lower": times.lower, "upper": times.upper, "entry": entry, "count": times.weight}
            _warn_of_other_meanings(reading, times)
        self.add_times(reading, times, rows)


def _start_and_stop(sheet: Sheet, found: dict[str, int]) -> dict[str, int]:
    """With a flag for the event, a start and a stop are the ages between which a unit was at risk."""
    if not found.keys() & {"event", "failures"}:
        return {}
    words = labels.words_in(sheet.sample(found["event"])) if "event" in found else set()
    has_limits = "failures" in found or words & {*flags.LEFT_WORDS, *flags.INTERVAL_WORDS}
    first, second = ("lower", "upper") if has_limits else ("entry", "time")
    free = {role: each for role, each in ((first, _FROM), (second, _TO)) if role not in found}
    ages = find_columns(sheet, free, {}, passed=found.values())
    is_plain = not any(by_values.holds_dates(sheet, column) for column in ages.values())
    return ages if len(ages) == len(free) and is_plain else {}


def _censored(times: Times, rows: np.ndarray) -> Times:
    """A life that another cause ended within an interval is taken to have lasted to its middle."""
    lower = np.where(rows, times.entry + times.time_at_risk, times.lower)
    return Times(lower, np.where(rows, np.inf, times.upper), times.entry, times.weight, times.running)


def _refuse_mixed_inputs(reading: Reading) -> None:
    """A simulated log holds the times of all a model's distributions, and says which in a column."""
    sheet, inputs = reading.sheet, reading.system.slots if reading.system else {}
    for header in reading.spare_headers if len(inputs) > 1 else ():
        named = [name for name in sheet.sample(sheet.headers.index(header)).unique() if name in inputs]
        if len(named) > 1:
            sheet.fail(
                f"its column {quote(header)} shows that it mixes the times of {listing(named)}. Give each its own log, "
                f"with where = {{ {toml_key(header)} = {quote(named[0])} }}.",
                keys=["where"],
            )


def _at_times(reading: Reading, entry: Array) -> tuple[Array, Array]:
    time, sheet = amounts(reading, "time"), reading.sheet
    sheet.refuse(time < entry, lambda i: f"{reading.show('time', i)} is before {reading.show('entry', i)}.")
    if "event" not in reading.columns:
        return time, np.where(has_mode(reading), time, np.inf) if "mode" in reading.columns else time
    found_ended = flags.left_censored(reading)
    ended = flags.ended_flags(reading, known=found_ended) | found_ended
    return np.where(found_ended, entry, time), np.where(ended, time, np.inf)


def _between_limits(reading: Reading, entry: Array) -> tuple[Array, Array]:
    sheet = reading.sheet
    lower, upper = amounts(reading, "lower", blank=0), amounts(reading, "upper", blank=np.inf)
    no_lower = labels.is_blank(sheet.cells[reading.columns["lower"]])
    sheet.refuse(
        no_lower & np.isinf(upper), lambda i: f"{reading.show('lower', i)} and {reading.show('upper', i)} give no time."
    )
    found_ended = flags.left_censored(reading) if "event" in reading.columns else np.zeros(len(sheet), dtype=bool)
    if found_ended.any():  # such a row has one age, which may stand in either column or in both
        is_single = found_ended & ((upper == lower) | np.isinf(upper))
        lower, upper = np.where(is_single, 0, lower), np.where(is_single, lower, upper)
    sheet.refuse(upper < lower, lambda i: f"{reading.show('upper', i)} is before {reading.show('lower', i)}.")
    if "event" in reading.columns:
        within = labels.meanings(sheet.cells[reading.columns["event"]], dict.fromkeys(flags.INTERVAL_WORDS, 1)) == 1
        ended = flags.ended_flags(reading, known=found_ended | within) | found_ended | within
        upper = np.where(ended & np.isinf(upper) & _is_exact(reading), lower, upper)
        sheet.refuse(
            ended & np.isinf(upper),
            lambda i: f"{reading.show('event', i)} says that it ended, but it has no upper limit.",
        )
        sheet.refuse(
            ~ended & np.isfinite(upper) & (upper > lower),
            lambda i: f"{reading.show('event', i)} says that it had not ended, but it has {reading.show('upper', i)}.",
        )
        upper = np.where(ended, upper, np.inf)
    # A unit that was working when its observation began, and was then found failed, failed after that.
    lower = np.where((lower == 0) & (upper > entry) & np.isfinite(upper), entry, lower)
    sheet.refuse(lower < entry, lambda i: f"{reading.show('lower', i)} is before {reading.show('entry', i)}.")
    return lower, upper


def _is_exact(reading: Reading) -> np.ndarray:
    return cast("np.ndarray", labels.meanings(reading.sheet.cells[reading.columns["event"]], {"exact": 1}) == 1)


def _warn_of_other_meanings(reading: Reading, times: Times) -> None:
    columns = reading.columns
    if "count" not in columns and (counted := reading.spare_counts):
        reading.warn(
            "columns_unused",
            f"each row was counted as one unit. If {listing(counted)} is a number of units, name it: "
            f"{by_values.naming('count', counted[0])}.",
        )
    if spare := reading.spare_headers:
        assumed = {"event": "ended in the event"} if "time" in columns and "mode" not in columns else {}
        assumed["entry"] = "was observed from age 0"
        likely = [c for c in reading.spare_columns if _may_hold_flags(reading.sheet.sample(c))]
        if absent := [role for role in assumed if role not in columns]:
            say = reading.warn if "event" in absent else reading.inform
            say(
                "columns_unused",
                f"no {' or '.join(absent)} column was recognised, so every row "
                f"{' and '.join(assumed[role] for role in absent)}. If {listing(spare)} says otherwise, "
                f"name it in `columns`{_naming_event(reading, likely[0]) if likely and 'event' in absent else ''}.",
            )
    if "time" in columns and "entry" not in columns:
        _warn_of_readings(reading, times.lower)
    had_total = any(note.code == "total_rows" for note in reading.notes)
    if (
        not had_total
        and (times.ended[-1] or "event" not in columns)  # a survivor is no total
        and len(times.lower) > 4
        and times.lower[-1] > 0
        and np.isclose(times.lower[:-1].sum(), times.lower[-1], rtol=1e-6, atol=0)
    ):
        reading.warn(
            "total_rows", f"{reading.rows([-1])} equals the sum of the others. If it is their total, delete it."
        )


def _may_hold_flags(sample: pd.Series) -> bool:
    return flags.are_flags(sample) or bool(labels.words_in(sample) & {*flags.CENSORED_WORDS})


def _naming_event(reading: Reading, column: int) -> str:
    return f", as in {by_values.naming('event', reading.sheet.headers[column])}"


def _warn_of_readings(reading: Reading, times: Array) -> None:
    """Where each unit's times only rise, they may be readings of one meter and not separate lives."""
    sheet = reading.sheet
    named = [column for column in reading.spare_columns if UNIT.fits(sheet.headers[column])]
    column = named[0] if named else by_values.find_unit(sheet, {*reading.columns.values()})[1]
    if column is not None and not sheet.sample(column).is_unique and (named or not names_a_site(sheet.headers[column])):
        head = pd.Series(times[:50_000])
        steps = head.groupby(labels.labels(sheet.cells[column].iloc[:50_000]).codes).diff().dropna()
        if len(steps) >= _FEWEST_RISES and (steps > 0).all() and not head.is_monotonic_increasing:
            fix = f"{setting('kind', 'recurrences')} and {setting('window', 'per_unit')}"
            reading.warn(
                "readings",
                f"each row was read as a separate life, but {quote(sheet.headers[column])} repeats with rising "
                f"{quote(reading.header('time'))}. If those are readings of one meter, set {fix}.",
            )
