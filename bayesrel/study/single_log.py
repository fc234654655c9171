"""One log read or fitted with no study file."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrel.diagnostics import Diagnostic, info
from bayesrel.logs.kinds import log_class
from bayesrel.logs.reading import Reading
from bayesrel.results.result import Result
from bayesrel.study.analysis import run
from bayesrel.study.drafting.draft import draft_study
from bayesrel.study.drafting.drafted_log import STUDY_KEYS, Draft
from bayesrel.study.plan import read_plan
from bayesrel.study.study import Study
from bayesrel.study.tables import StudyTable
from bayesrel.wording import plural
from relmodels.io.model_file import build_system
from relmodels.text import noting_checksums


class Log:
    """A log as `read_log` has understood it.

    Attributes
    ----------
    kind : str
    time_unit : str
    records : DataFrame
        The rows in use, indexed by their numbers in the file, with a column for each role. Times are plain numbers in
        `time_unit`; dates count from the window's start, or from the first of them.
    evidence : dict
        For each parameter that the log counts, its ``events`` and its ``exposure`` or ``trials``.
    facts : dict
        The columns used, the account of the rows, and the totals, as in a result's ``logs``.
    notes : list of Diagnostic
    """

    def __init__(self, reading: Reading, assumed: list[Diagnostic]) -> None:
        self.reading = reading  # for `observe`
        self.kind: str = reading.log.kind
        self.time_unit = str(reading.study_unit)
        self.records = pd.DataFrame(reading.records, reading.sheet.cells.index.rename("row"))
        self.evidence = {each.parameters[0]: asdict(each.total) for each in reading.observations if each.total}
        self.facts, self.notes = reading.facts, [*assumed, *reading.notes]

    def __repr__(self) -> str:
        warnings = plural(sum(note.level == "warning" for note in self.notes), "warning")
        return f"<Log of {self.kind}: {plural(len(self.records), 'row')}; {warnings} in .notes>"


def read_log(
    source: Any,
    /,
    kind: str | None = None,
    *,
    model: Any = None,
    time_unit: str | None = None,
    log_unit: str | None = None,
    **keys: Any,
) -> Log:
    """Read a log, without fitting it. The arguments are those of `fit`.

    Examples
    --------
    >>> import bayesrel, pandas as pd
    >>> bayesrel.read_log(pd.DataFrame({"hours": [5, 7, 12], "failed": ["yes", "yes", "no"]})).evidence
    {'failure_rate': {'events': 2, 'exposure': 24.0}}
    """
    draft = draft_study(source, {"kind": kind, **keys}, model=model, time_unit=time_unit, log_unit=log_unit)
    unit = StudyTable.parse(draft.content | {"logs": []}).time_unit
    system = build_system(draft.content["model"], Path())[0]
    return Log(log_class(draft.log["kind"]).parse(draft.log).read(Path(), unit, system), draft.notes)


def fit(
    source: Any,
    /,
    kind: str | None = None,
    *,
    model: Any = None,
    dist: str | None = None,
    time_unit: str | None = None,
    log_unit: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    progress: Callable[[str], None] | None = None,
    **keys: Any,
) -> Result:
    """Rates, MTTF and availability from one log. The notes with the code ``assumed`` say what was taken for granted.

    Parameters
    ----------
    source
        A file or a DataFrame.
    kind
        The kind of log, where it is not to be recognised.
    model
        A catalogue name, a chain's file, a `System`, or a study's ``model`` table. By default it is one unit.
    dist
        The family to fit to the log's times, such as ``"weibull"``.
    time_unit, log_unit
        The unit of the results, and that of the log's plain numbers where it differs.
    parameters
        What else is known, as in a study.
    progress
        Called with a line of text before each slow step.
    **keys
        Any keys of a log, such as `columns`, `fleet_size` and `window`; the `trend`, `covariates`, `by_mode`,
        `mixture` or `limited_failure` of what it feeds; and a study's `scenario`, `measures`, `targets`,
        `forecast`, `interval`, `robust`, `sampler`, `draws` and `seed`.

    Examples
    --------
    >>> import bayesrel, pandas as pd
    >>> outages = pd.DataFrame({"unit": ["A", "B"], "start": [10, 50], "end": [12, 58]})
    >>> result = bayesrel.fit(outages, fleet_size=2, window=[0, 100])
    >>> round(result.to_dict()["measures"]["availability"]["asymptotic"]["estimate"], 6)
    0.95
    """
    options = {"model": model, "dist": dist, "time_unit": time_unit, "log_unit": log_unit, "parameters": parameters}
    return run(drafted(source, {"kind": kind, **keys}, options)[1], progress=progress)


def drafted(source: Any, keys: Mapping[str, Any], options: Mapping[str, Any]) -> tuple[Draft, Study]:
    """The draft, with the usual measures for which it knows enough, and its study."""
    checksums: dict[Path, str] = {}
    with noting_checksums(checksums):  # the draft reads the log's file, so the study never does
        draft = draft_study(source, {key: value for key, value in keys.items() if key not in STUDY_KEYS}, **options)
    draft.content |= {key: value for key, value in keys.items() if key in STUDY_KEYS and value is not None}
    with noting_checksums(checksums):
        plan = read_plan(draft.content, draft.log["file"].name)
        readings = [plan.read(log) for log in plan.table.logs]
    study = Study.of(plan, readings, checksums)
    measures = plan.measures
    if keys.get("measures") is None:
        draft.content["measures"] = _usual_measures(draft, study)
        measures = list(dict.fromkeys([*draft.content["measures"], *measures]))
    return draft, study.with_plan(replace(plan, measures=measures, notes=draft.notes))


def _usual_measures(draft: Draft, study: Study) -> list[str]:
    system, known = study.system, {name for name, each in study.specifications.items() if each.is_known}
    if not getattr(system, "down_states", True):
        return []
    usual = system.usual_measures()
    usual = usual[:1] if "never_repaired" in system.caveats(usual) else usual
    lacks = {key: [name for name in system.required_parameters(key) if name not in known] for key in usual}
    if left_out := [key for key in usual if lacks[key]]:
        missing = ", ".join(dict.fromkeys(name for key in left_out for name in lacks[key]))
        message = (
            f"there is no {' or '.join(left_out)}, since the log shows nothing of {missing}. Give a value, "
            f"or another log in a study."
        )
        draft.notes.append(info("measure_left_out", message))
    found = [key for key in usual if not lacks[key]]
    repairs = [key for key in ["mean_down_time"] if key in system.measures]
    return found or [key for key in repairs if set(system.required_parameters(key)) <= known]
