"""A study that has been read and checked, with its logs, and is ready to run."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayesrel.inference.unknown import Unknown
from bayesrel.logs.evidence import Evidence, Exposure, combine
from bayesrel.logs.kinds.downtime import DowntimeLog
from bayesrel.logs.reading import Reading
from bayesrel.notes import Note, warning
from bayesrel.study import inputs
from bayesrel.study.model_table import build_system
from bayesrel.study.tables import StudyTable, Target
from relmodels.errors import InputError, listing, located, quote, unknown
from relmodels.measures import split_measure_key
from relmodels.schema import read_toml

if TYPE_CHECKING:
    import pymc as pm

type StudySource = str | os.PathLike[str] | Mapping[str, Any]

_DIMENSIONS = ("chain", "draw")


class Study:
    """A study file, or the same content as a dict, checked and with its logs read.

    Files that a study names are relative to the study file, or for a dict to the working folder.

    Attributes
    ----------
    system : relmodels.System
    """

    def __init__(self, source: StudySource) -> None:
        if not isinstance(source, str | os.PathLike | Mapping):
            raise InputError(f"a study is a file's name or a dict, not {quote(source)}.")
        path = None if isinstance(source, Mapping) else Path(source)
        self._name, folder = (str(path), path.parent) if path else ("study", Path())
        with located(self._name):
            self._table = StudyTable.parse(read_toml(path)[0] if path else source)
            with located("model"):
                self.system, self._files = build_system(self._table.model, folder)
            self._targets = [self._target(index, target) for index, target in enumerate(self._table.targets)]
            self._measures = list(dict.fromkeys(self._measure_keys() + [target.measure for target in self._targets]))
            self._check_names()
        self._readings: list[Reading] = [
            log.read(folder, self._table.time_unit, self.system) for log in self._table.logs
        ]
        self._files += [r.sheet.path for r in self._readings if r.sheet.path] + ([path] if path else [])
        self._files = [file.resolve() for file in self._files]
        with located(self._name):
            self._inputs = self._resolve_inputs()

    def __repr__(self) -> str:
        return f"<Study {self._table.title or self._name!r} of {self.system!r}>"

    def pymc_model(self) -> "pm.Model":
        """The study as a PyMC model: inferred parameters are its free variables, and measures its deterministics."""
        import pymc as pm

        from bayesrel.inference.pymc_model import build_model

        with build_model(self._unknowns) as model:
            values = self._fixed | {each.name: model[each.name] for each in self._unknowns}
            for key in self._measures:
                pm.Deterministic(key, self.system.measure(key, parameters=values))
        return model

    @property
    def _unknowns(self) -> list[Unknown]:
        return [each.unknown for each in self._inputs.values() if each.unknown]

    @property
    def _fixed(self) -> dict[str, float]:
        return {name: each.value for name, each in self._inputs.items() if each.value is not None}

    def _notes(self) -> list[Note]:
        caveats = self.system._caveats([split_measure_key(key)[0] for key in self._measures])
        notes = [warning(code, message) for code, message in caveats.items()]
        notes += [note for reading in self._readings for note in reading.notes]
        if not self.system._independent_units:
            notes += [
                warning(
                    "outage_log_bias",
                    f"{log.file}: an outage log takes every unit that is not down as running, and all of an outage as "
                    "repair. If units wait as spares or for a repairer, as they can in this model, "
                    f"{log.targets(self.system)[0]} and {log.targets(self.system)[1]} come out too low. To avoid that, "
                    "log running time and hands-on repair time themselves, as counts or durations.",
                )
                for log in self._table.logs
                if isinstance(log, DowntimeLog)
            ]
        return notes + [note for each in self._inputs.values() for note in each.notes]

    def _measure_keys(self) -> list[str]:
        with located("measures"):
            return [self.system._key(each.name, t) for each in self._table.measures for t in each.times]

    def _target(self, index: int, target: Target) -> Target:
        with located(f"targets[{index}]"):
            key = self.system._key(target.measure)
            measure = self.system.measures[split_measure_key(key)[0]]
            low, high = measure.bounds
            for side, limit in target.limits.items():
                if measure.unit != "other" and not low <= limit <= high:
                    raise InputError(f"{side} ({limit:g}) is outside the range of {key}, which is {low:g} to {high:g}.")
        return target.model_copy(update={"measure": key})

    def _check_names(self) -> None:
        for name in _DIMENSIONS:
            if name in self.system.parameters or name in self._measures:
                raise InputError(
                    f"model: {quote(name)} names an axis of the posterior, so cannot name a parameter or a reward."
                )
        with located("parameters"):
            for name in self._table.parameters:
                self.system._parameter(name)
        for index, log in enumerate(self._table.logs):
            for name in log.targets(self.system):
                if name not in self.system.parameters:
                    hint = (
                        " Name the model's failure and repair rates in `feeds`." if isinstance(log, DowntimeLog) else ""
                    )
                    raise InputError(f"logs[{index}]: {unknown('parameter', name, self.system.parameters)}{hint}")

    def _resolve_inputs(self) -> dict[str, inputs.Input]:
        needs = {key: self.system.required_parameters(key) for key in self._measures}
        needed = {name for names in needs.values() for name in names}
        resolved = {}
        for name, parameter in self.system.parameters.items():
            with located(f"parameters.{name}"):
                logged: Evidence | None = None
                for reading in self._readings:
                    for each in reading.observations:
                        if each.parameters == (name,) and each.total:
                            logged = combine(logged, each.total)
                resolved[name] = inputs.resolve(
                    parameter, self._table.parameters.get(name), logged, needed=name in needed
                )
                undeclared = parameter.kind != "rate" and isinstance(resolved[name].evidence, Exposure)
                if undeclared and self.system._only_slows(name):
                    raise InputError(
                        "its evidence is about a rate (events per unit of time), but the model uses it like a mean "
                        f'time: its moves get slower as {name} grows. Write them with a rate, not "1 / {name}".'
                    )
        if missing := [name for name, each in resolved.items() if name in needed and not each.is_known]:
            users = [key for key, names in needs.items() if set(names) & set(missing)]
            raise InputError(
                f"nothing is known of {', '.join(map(quote, missing))}, needed for {listing(users)}. "
                "Under [parameters] give each a value, a prior, evidence or a trapezoid, or feed it from a log that "
                "has some exposure. A study never takes a model's default."
            )
        return {name: each for name, each in resolved.items() if each.is_known or each.evidence}
