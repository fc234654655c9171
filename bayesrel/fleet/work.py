"""What is done for each group, in whichever process."""

import copy
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from bayesrel.diagnostics import warning
from bayesrel.fleet.part import Part
from bayesrel.logs.log import Log
from bayesrel.logs.reading import Reading
from bayesrel.study.analysis import run
from bayesrel.study.study import Study
from relmodels.errors import InputError, listing


class Group(NamedTuple):
    """Its part of each log that was split, by the log's place in the study; or the file's name where it has none."""

    parts: dict[int, Part | str]


@dataclass
class GroupStudy:
    """A `study` that is planned but has no logs yet, and the logs that all groups share, each with its rows in it."""

    study: Study
    shared: dict[int, Log]

    @cached_property
    def readings(self) -> dict[int, Reading]:
        unit, system = self.study._table.time_unit, self.study.system
        return {
            place: log.read(Path(), unit, system, covariates=self.study._covariates)
            for place, log in self.shared.items()
        }

    def __getstate__(self) -> dict[str, Any]:
        return {"study": self.study, "shared": self.shared}

    def __call__(self, group: Group) -> dict[str, Any]:
        study, readings = copy.copy(self.study), dict(self.readings)
        for place, part in group.parts.items():
            if isinstance(part, Part):
                readings[place] = part.read(study._table.time_unit, study.system, study._covariates)
        absent = list(dict.fromkeys(part for part in group.parts.values() if isinstance(part, str)))
        lack = f"it has no rows in {listing(absent)}"
        if absent:
            message = f"{lack}, which therefore says nothing of it: not that it had no failures."
            study._assumed = [*study._assumed, warning("group_not_in_log", message)]
        try:
            study._join([readings[place] for place in sorted(readings)])
        except InputError as error:
            raise InputError(f"{lack}. {error}" if absent else str(error)) from None
        return run(study).to_dict()
