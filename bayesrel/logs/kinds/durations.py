"""Logs whose rows are lives, repairs or inspections: perhaps unfinished, known only between limits, or watched late."""

from typing import ClassVar

import numpy as np
import pandas as pd

from bayesrel.logs.arrays import Array
from bayesrel.logs.evidence import Groups, Observations, Times
from bayesrel.logs.kinds.synonyms import SITE_PATTERN, UNIT_PATTERN
from bayesrel.logs.log import SingleParameterLog, Texts
from bayesrel.logs.reading import Reading
from bayesrel.logs.roles import Role, advice, find_columns, not_found
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.values import labels
from bayesrel.logs.values.numbers import counts
from bayesrel.logs.values.spans import amounts
from relmodels.errors import listing, quote, toml_key

_LIMIT = "(?: (?:limit|bound|time|age|end))?"


class DurationsLog(SingleParameterLog):
    ROLES: ClassVar = {
        "time": Role(
            ("time", "", "duration", "exit", "exit age", "age", "life", "lifetime", "repair time", "time to failure"),
            r"t|tt[fr]|tbf|(?:exit|failure|survival|operating|running|run|service|down|up) ?time|operating|running"
            r"|(?:time|hours|days|cycles) (?:to|between|until|at|in) \w+|(?:repair|outage) (?:duration|hours)"
            r"|life ?span|state end time|age at (?:failure|exit|removal)|cycles|km|miles|mileage|dauer|stunden|durée",
            failing_that="(?:shock )?(?:size|damage|magnitude)|gap",
        ),
        "event": Role(
            ("event", "failed", "failure", "status", "observed", "completed", *labels.CENSORED_HEADERS[:4]),
            r"state|outcome|result|type|flag|fail|f s|(?:state )?f or s|(?:is|has) failed|(?:event|failure"
            r"|failed) (?:flag"
            r"|observed|indicator)"
            r"|delta|finished|survived|still running|suspension|ausgefallen|censor(?:ing|ed)?(?: flag)?",
            labels.are_flags,
        ),
        "entry": Role(
            ("entry", "entry age", "entry time", "age at entry"),
            "age at start|start age|(?:left )?truncation(?: time| age)?",
        ),
        "count": Role(("count", "quantity", "qty"), "(?:number|no) (?:of units|in state)|n units"),
        "lower": Role(
            ("lower",), rf"(?:lower|left){_LIMIT}|last (?:seen )?(?:ok|good|working|inspected)|interval start"
        ),
        "upper": Role(("upper",), rf"(?:upper|right){_LIMIT}|(?:first |found |first seen )failed|interval end"),
        "group": Role((), SITE_PATTERN),
    }
    REQUIRED = ()

    ended: Texts | None = None

    def find_columns(self, sheet: Sheet) -> tuple[Sheet, dict[str, int]]:
        found = super().find_columns(sheet)[1]
        if {"lower", "upper"} <= set(found) and "time" not in self.columns:
            found.pop("time", None)
        elif "time" in found and not {"lower", "upper"} & set(self.columns):
            found = {role: column for role, column in found.items() if role not in ("lower", "upper")}
        else:
            lacking = f"{not_found(sheet, 'time', self.ROLES['time'])} For intervals, name lower and upper."
            sheet.fail("in `columns`, give either `time`, or both `lower` and `upper`." if "time" in found else lacking)
        if "group" not in found and self.pooling == "partial":
            found |= find_columns(sheet, {"group": Role((), f"{UNIT_PATTERN}|id")}, {}, passed=found.values())
        return sheet, found

    def repeats_are_doubtful(self, reading: Reading) -> bool:
        return False

    def extract(self, reading: Reading) -> None:
        sheet, columns = reading.sheet, reading.columns
        if not len(sheet):
            sheet.fail("there are no rows under the headers.")
        _refuse_mixed_inputs(reading)
        entry = amounts(reading, "entry", blank=0) if "entry" in columns else np.zeros(len(sheet))
        lower, upper = _at_times(reading, entry) if "time" in columns else _between_limits(reading, entry)
        count = counts(reading, "count") if "count" in columns else np.ones(len(sheet))
        times = Times(lower, upper, entry, count, np.zeros(len(sheet), dtype=bool))
        reading.records = {"lower": lower, "upper": upper, "entry": entry, "count": count}
        reading.facts |= {"censored": int(count[~times.ended].sum()), "late_entries": int(count[entry > 0].sum())}
        if times.has_intervals:
            reading.facts["intervals"] = int(count[times.ended & (upper > lower)].sum())

        groups = None
        if "group" in columns:
            found = (
                labels.names(reading, "group")
                if self.pooling == "partial"
                else labels.labels(sheet.cells[columns["group"]])
            )
            reading.records["group"] = pd.Categorical.from_codes(*found)
            groups = Groups.of_spells("group", found.codes, found.names, times)
        elif self.pooling == "partial":
            sheet.fail(
                f"partial pooling needs a group column, and none is recognised among {listing(sheet.headers)}. "
                f"{advice('group')}"
            )
        exposure = None if times.has_intervals else times.exposure
        reading.observations.append(Observations(sheet.name, (self.parameter,), exposure, times, groups))
        _warn_of_other_meanings(reading, times)


def _refuse_mixed_inputs(reading: Reading) -> None:
    """A simulated log holds the times of all a model's distributions, and says which in a column."""
    sheet, inputs = reading.sheet, reading.system._slots if reading.system else {}
    for header in reading.spare_headers if len(inputs) > 1 else ():
        named = [name for name in sheet.sample(sheet.headers.index(header)).unique() if name in inputs]
        if len(named) > 1:
            sheet.fail(
                f"its column {quote(header)} shows that it mixes the times of {listing(named)}. Give each its own log, "
                f"with where = {{ {toml_key(header)} = {quote(named[0])} }}."
            )


def _at_times(reading: Reading, entry: Array) -> tuple[Array, Array]:
    time, sheet = amounts(reading, "time"), reading.sheet
    sheet.refuse(time < entry, lambda i: f"{reading.show('time', i)} is before {reading.show('entry', i)}.")
    if "event" not in reading.columns:
        return time, time
    ended = labels.ended_flags(reading, also=labels.FOUND_ENDED)
    found_ended = labels.meanings(sheet.cells[reading.columns["event"]], dict.fromkeys(labels.FOUND_ENDED, 1)) == 1
    return np.where(found_ended, entry, time), np.where(ended, time, np.inf)


def _between_limits(reading: Reading, entry: Array) -> tuple[Array, Array]:
    sheet = reading.sheet
    lower, upper = amounts(reading, "lower", blank=0), amounts(reading, "upper", blank=np.inf)
    no_lower = labels.is_blank(sheet.cells[reading.columns["lower"]])
    sheet.refuse(
        no_lower & np.isinf(upper), lambda i: f"{reading.show('lower', i)} and {reading.show('upper', i)} give no time."
    )
    sheet.refuse(upper < lower, lambda i: f"{reading.show('upper', i)} is before {reading.show('lower', i)}.")
    # A unit that was working when its watch began, and was then found failed, failed after that.
    lower = np.where((lower == 0) & (upper > entry) & np.isfinite(upper), entry, lower)
    sheet.refuse(lower < entry, lambda i: f"{reading.show('lower', i)} is before {reading.show('entry', i)}.")
    if "event" in reading.columns:
        ended = labels.ended_flags(reading, also=(*labels.FOUND_ENDED, "i", "interval", "interval censored"))
        sheet.refuse(
            ended & np.isinf(upper),
            lambda i: f"{reading.show('event', i)} says that it ended, but it has no upper limit.",
        )
        sheet.refuse(
            ~ended & np.isfinite(upper) & (upper > lower),
            lambda i: f"{reading.show('event', i)} says that it had not ended, but it has {reading.show('upper', i)}.",
        )
        upper = np.where(ended, upper, np.inf)
    return lower, upper


def _warn_of_other_meanings(reading: Reading, times: Times) -> None:
    columns = reading.columns
    if "count" not in columns and (counted := reading.spare_counts):
        reading.warn(
            "columns_unused",
            f"each row was counted as one unit. If {listing(counted)} is a number of units, name it: "
            f'columns = {{ count = "..." }}.',
        )
    if spare := reading.spare_headers:
        assumed = {"event": "ended in the event"} if "time" in columns else {}
        assumed["entry"] = "was watched from age 0"
        if absent := [role for role in assumed if role not in columns]:
            say = reading.warn if "event" in absent else reading.inform
            say(
                "columns_unused",
                f"no {' or '.join(absent)} column was recognised, so every row "
                f"{' and '.join(assumed[role] for role in absent)}. If {listing(spare)} says otherwise, "
                "name it in `columns`.",
            )
    had_total = any(note.code == "total_rows" for note in reading.notes)
    if (
        not had_total
        and len(times.lower) > 4
        and times.lower[-1] > 0
        and np.isclose(times.lower[:-1].sum(), times.lower[-1], rtol=1e-6)
    ):
        reading.warn(
            "total_rows", f"{reading.rows([-1])} equals the sum of the others. If it is their total, delete it."
        )
