"""One log for many classes of unit, as a log for each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.logs.arrays import TEXT
from bayesrel.logs.kinds.downtime import DowntimeLog
from bayesrel.logs.kinds.fleet import FleetLog
from bayesrel.logs.log import Log, SingleParameterLog
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.values.labels import comparable
from bayesrel.wording import plural
from relmodels import System
from relmodels.errors import InputError, listing, located, quote, unknown

# What a log may feed in a class, in place of the name that it gives.
_ALIKE = {"failure_rate": "lifetime", "repair_rate": "repair_time"}


def by_class(logs: Sequence[Log], system: System, folder: Path) -> tuple[list[Log], list[Diagnostic]]:
    """The logs, with each that has `by_class` replaced by one for each class; and notes on what is in none."""
    found: list[Log] = []
    notes: list[Diagnostic] = []
    for index, log in enumerate(logs):
        if log.by_class is None:
            found.append(log)
            continue
        with located(f"logs[{index}]"):
            split = _Split(log, log.by_class, log.open(folder, log.ROLES.values()), system)
            found += split.logs()
            notes += split.notes()
    return found, notes


def _keys(names: Sequence[str]) -> list[str]:
    """A class "feed_pump" has the rows of the type "Feed pump"."""
    keys: list[str] = comparable(pd.Series(list(names), dtype=TEXT).str.replace("[_-]", " ", regex=True)).tolist()
    return keys


class _Split:
    def __init__(self, log: Log, header: str, sheet: Sheet, system: System) -> None:
        if not isinstance(log, DowntimeLog | SingleParameterLog):
            raise InputError(f"`by_class` does not go with a log of {log.kind}.")
        self._log, self._sheet, self._column = log, sheet, sheet.column(header)
        if any(sheet.has_column(each) and sheet.column(each) == self._column for each in log.where):
            raise InputError(f"{quote(header)} is in both `where` and `by_class`. Choose its values with `classes`.")
        self._known = {*system.parameters, *system.slots}
        self._fed = log.targets(None)
        endings = (f".{self._fed[0]}", f".{_ALIKE.get(self._fed[0], self._fed[0])}")
        names = [*system.slots, *system.parameters]
        self._classes = [name.rpartition(".")[0] for name in names if name.endswith(endings)]
        whole = [name for name in system.parameters if "." not in name]
        self._possible = list(dict.fromkeys([*self._classes, *whole]))
        self._values = self._spellings()
        self._sizes = self._fleet_sizes()

    def _spellings(self) -> dict[str, list[str]]:
        """Each class's values in the column, as they are written there."""
        for name in self._log.classes:
            if name not in self._possible:
                raise InputError(f"classes: {unknown('class', name, self._possible)}")
        owners = dict(zip(_keys(self._possible), self._possible, strict=True))
        if not self._log.classes and len(owners) < len(self._possible):
            raise InputError("some classes' names differ only in case or punctuation. Give their values in `classes`.")
        if self._log.classes:
            pairs = [(key, name) for name, values in self._log.classes.items() for key in dict.fromkeys(_keys(values))]
            if len(owners := dict(pairs)) < len(pairs):
                raise InputError("classes: a value stands under two classes.")
        written = self._sheet.followed_by(self._sheet.register).cells[self._column].unique().tolist()
        found: dict[str, list[str]] = {}
        for value, key in zip(written, _keys(written), strict=True):
            if key in owners:
                found.setdefault(owners[key], []).append(value)
        return found

    def _fleet_sizes(self) -> Mapping[str, int]:
        stated = self._log.fleet_size if isinstance(self._log, FleetLog) else None
        if stated is None:
            return {}
        if not isinstance(stated, Mapping):
            raise InputError("with `by_class`, give each class its size, as in fleet_size = { pump = 4, valve = 12 }.")
        for name in stated:
            if name not in (self._log.classes or self._possible):
                raise InputError(f"fleet_size: {unknown('class', name, self._log.classes or self._possible)}")
        if unsized := [name for name in self._values if name not in stated]:
            raise InputError(f"fleet_size gives no size for {listing(unsized)}.")
        return stated

    def _target(self, owner: str, key: str) -> str:
        """A class that lacks a repair rate is given one that nothing uses."""
        options = [f"{owner}.{key}", f"{owner}.{_ALIKE.get(key, key)}", *([owner] if key == self._fed[0] else [])]
        return next((each for each in options if each in self._known), options[0])

    def logs(self) -> Iterator[Log]:
        sheet, header = self._sheet, self._sheet.headers[self._column]
        if not self._values and not self._sizes:
            raise InputError(
                f"no value of {quote(header)} names a class ({listing(self._possible)}). Match them in `classes`, "
                'as in classes = { pump = ["Centrifugal pump"] }.'
            )
        for place, name in enumerate({**self._values, **self._sizes}):
            targets = [self._target(name, key) for key in self._fed]
            keys: dict[str, object] = {
                "file": replace(sheet, name=f"{sheet.name} ({name})", notes=() if place else sheet.notes),
                "where": {**self._log.where, header: self._values.get(name, [])},
                "by_class": header,
                "of_class": name,
            }
            keys |= {"feeds": targets} if isinstance(self._log, DowntimeLog) else {"parameter": targets[0]}
            yield self._log.model_copy(update=keys | ({"fleet_size": self._sizes[name]} if self._sizes else {}))

    def notes(self) -> Iterator[Diagnostic]:
        sheet, cells = self._sheet, self._sheet.cells[self._column]
        others = cells[~cells.isin([value for values in self._values.values() for value in values])]
        if len(others):
            message = (
                f"{sheet.name}: {plural(len(others), 'row')} whose {quote(sheet.headers[self._column])} names no class "
                f"({listing(others.unique())}) fed nothing. `classes` gives the values that belong to each."
            )
            is_meant = bool(self._log.classes) and not (others == "").any()
            yield (info if is_meant else warning)("class_unknown", message, log=sheet.name)
        expected = dict.fromkeys(self._log.classes or self._classes)
        if absent := [name for name in expected if name not in self._values and name not in self._sizes]:
            message = (
                f"{sheet.name} has no row of {listing(absent)}, so says nothing of them. If they were observed and "
                "never failed, that is evidence: give their `fleet_size`, or list their units. `classes` can name "
                "the only classes that the log is about."
            )
            yield warning("class_without_rows", message, log=sheet.name)
