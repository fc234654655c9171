"""The keys by which a parameter depends on time, covariates or failure modes, and the scenario of the measures."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StrictBool, StrictStr

from bayesrel.inference.terms import TRENDS
from bayesrel.inference.terms.covariates import CovariateTable
from bayesrel.logs.kinds.lifetimes import LifetimesLog, mode_words
from bayesrel.logs.log import Log
from relmodels import System
from relmodels.errors import InputError, listing, located, quote, unknown
from relmodels.schema import Number, Table, one_of


def _trend(name: object) -> str:
    if not isinstance(name, str) or name not in TRENDS:
        raise InputError(unknown("trend", name, TRENDS))
    return name


class ParameterModelTable(Table):
    trend: Annotated[str, BeforeValidator(_trend)] | None = None
    trend_in: Annotated[str, one_of("axis of a trend", "age", "calendar")] | None = None
    covariates: list[
        Annotated[CovariateTable, BeforeValidator(lambda c: {"column": c} if isinstance(c, str) else c)]
    ] = Field(default_factory=list)
    by_mode: StrictBool = False

    @property
    def has_terms(self) -> bool:
        return bool(self.trend or self.covariates)


class ScenarioTable(Table):
    """Where the measures are evaluated. `time` is on the log's own axis, and by default its end."""

    covariates: dict[str, StrictStr | Number] = Field(default_factory=dict)
    time: Number | None = None


def split_models(parameters: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, ParameterModelTable]]:
    """A study's ``[parameters]`` without the keys of parameter models, and those keys by parameter."""
    rest, models, keys = dict(parameters), {}, ParameterModelTable.model_fields.keys()
    for name, content in parameters.items():
        if isinstance(content, Mapping) and content.keys() & keys:
            rest[name] = {key: value for key, value in content.items() if key not in keys}
            with located(f"parameters.{name}"):
                model = ParameterModelTable.parse({key: content[key] for key in content.keys() & keys})
            if model.trend_in and not model.trend:
                raise InputError(f"parameters.{name}: `trend_in` goes with a `trend`.", keys=["trend"])
            if model.has_terms or model.by_mode:
                models[name] = model
    return rest, models


def check_models(
    models: Mapping[str, ParameterModelTable], scenario: ScenarioTable, logs: Sequence[Log], system: System
) -> None:
    fed = [name for log in logs for name in log.targets(system)]
    for name, model in models.items():
        with located(f"parameters.{name}"):
            may_be_panel = name in system.parameters and any(log.kind == "states" for log in logs)
            if name not in fed and (model.by_mode or not may_be_panel):
                others = f" The logs feed {listing(dict.fromkeys(fed))}." if fed else ""
                raise InputError(
                    f"a trend, covariates or modes need a log of counts, durations, lives, recurrences, outages or "
                    f"events that feeds {name}.{others}"
                )
            if model.by_mode and model.trend:
                raise InputError("`by_mode` cannot be combined with a trend.")
            if len({each.column for each in model.covariates}) < len(model.covariates):
                raise InputError("covariates: a column is given twice.")
    sharing: dict[tuple[str, str], CovariateTable] = {}
    for each in (each for model in models.values() for each in model.covariates):
        if each.shared and sharing.setdefault((each.shared, each.column), each) != each:
            raise InputError(
                f"parameters: the covariates that are shared as {quote(each.shared)} must be written alike."
            )
    columns = [each.column for model in models.values() for each in model.covariates]
    for column in scenario.covariates:
        if column not in columns:
            raise InputError(f"scenario.covariates: {unknown('covariate', column, columns)}")
    if scenario.time is not None and not any(model.trend for model in models.values()):
        raise InputError("scenario.time: no parameter has a `trend`, so time changes nothing.", keys=["trend"])


def find_modes(name: str, logs: Sequence[Log], folder: Path, system: System) -> tuple[list[Log], list[str]]:
    """The logs, with the mode column named in each that feeds `name`; and the modes that those show."""
    named, modes = [], set[str]()
    for index, log in enumerate(logs):
        if name in log.targets(system):
            if not isinstance(log, LifetimesLog):
                raise InputError(f"logs[{index}]: `by_mode` needs a log of durations or lives, not of {log.kind}.")
            header, found = log.failure_modes(folder)
            log = log.model_copy(update={"columns": log.columns | {"mode": header}})
            modes.update(found)
        named.append(log)
    words = sorted({word.casefold(): word for word in mode_words(sorted(modes, reverse=True))}.values())
    if len(words) < 2:
        shown = f"only {quote(words[0])}" if words else "none"
        raise InputError(f"parameters.{name}: `by_mode` needs two failure modes or more, and its logs show {shown}.")
    return named, words
