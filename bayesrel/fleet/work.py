"""What is done for each group, in whichever process."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

from bayesrel.diagnostics import warning
from bayesrel.fleet.group_results import GroupResult
from bayesrel.fleet.part import Part
from bayesrel.inference.fit import FitOptions, fit
from bayesrel.logs.log import Log
from bayesrel.logs.reading import Reading
from bayesrel.study.analysis import analyse, fit_options
from bayesrel.study.plan import Plan
from bayesrel.study.study import Study
from relmodels.errors import InputError, listing, located


class Group(NamedTuple):
    """Its part of each log that was split, by the log's place in the study; or the file's name where it has none."""

    parts: dict[int, Part | str]


@dataclass
class GroupStudy:
    """A `plan` that has no logs, and the logs that all groups share, each with its rows in it."""

    plan: Plan
    shared: dict[int, Log]

    @cached_property
    def readings(self) -> dict[int, Reading]:
        return {place: self.plan.read(log) for place, log in self.shared.items()}

    def __getstate__(self) -> dict[str, object]:
        return {"plan": self.plan, "shared": self.shared}

    def __call__(self, group: Group) -> GroupResult:
        return self.together([group])[0]()

    def together(self, groups: Sequence[Group]) -> list[Callable[[], GroupResult]]:
        """The groups are fitted as one batch. One whose rows make no study is left out of it, and fails by itself."""
        studies, errors = {}, {}
        for place, group in enumerate(groups):
            try:
                studies[place] = self.study_of(group)
            except InputError as error:
                errors[place] = error
        options = next(map(fit_options, studies.values()), FitOptions())
        batch, rows = fit([each.model for each in studies.values()], options), list(studies)

        def finish(place: int) -> GroupResult:
            if place in errors:
                raise errors[place]
            with located(self.plan.name):
                return analyse(studies[place], batch[rows.index(place)]).to_dict()

        return [partial(finish, place) for place in range(len(groups))]

    def study_of(self, group: Group) -> Study:
        plan, readings = self.plan, dict(self.readings)
        for place, part in group.parts.items():
            if isinstance(part, Part):
                readings[place] = part.read(plan.table.time_unit, plan.system, plan.covariates)
        absent = list(dict.fromkeys(part for part in group.parts.values() if isinstance(part, str)))
        lack = f"it has no rows in {listing(absent)}"
        if absent:
            message = f"{lack}, which therefore says nothing of it: not that it had no failures."
            plan = replace(plan, notes=[*plan.notes, warning("group_not_in_log", message)])
        try:
            return Study.of(plan, [readings[place] for place in sorted(readings)])
        except InputError as error:
            raise InputError(f"{lack}. {error}" if absent else str(error)) from None
