"""Running a fleet: the study is checked and each file read once, and then every group is a job."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from bayesrel.fleet import diagnostics, ranking
from bayesrel.fleet.group_results import GroupResult, estimates_of
from bayesrel.fleet.names import natural
from bayesrel.fleet.result import Fleet
from bayesrel.fleet.split import Split, split
from bayesrel.fleet.work import Group, GroupStudy
from bayesrel.jobs.keys import digest
from bayesrel.jobs.runner import Runner
from bayesrel.jobs.worker import Outcome
from bayesrel.logs.kinds.fleet import FleetLog
from bayesrel.logs.log import Log
from bayesrel.logs.sheet import Sheet
from bayesrel.plain_data import plain
from bayesrel.study.plan import Plan, StudySource, read_plan
from bayesrel.study.study import Study
from relmodels.errors import InputError, located, quote, unknown
from relmodels.schema import Table, Whole, one_of


class _Options(Table):
    by: str = Field(min_length=1)
    rank_by: str | None
    order: Annotated[str, one_of("order", *ranking.ORDERS)] | None
    group_size: Whole | None = Field(ge=1, le=10**12)


def run_fleet(
    study: StudySource | Study | Plan,
    /,
    *,
    by: str,
    rank_by: str | None = None,
    order: str | None = None,
    group_size: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    resume: str | os.PathLike[str] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Fleet:
    """Run a study for each group of its logs, and rank the groups. One that fails is reported beside the others.

    Parameters
    ----------
    study
        A study file, the same content as a dict, or a `Study`.
    by
        The header of the column that names the groups. A log without it is shared by them all.
    rank_by, order
        A measure or a parameter, by default the first measure; and ``"ascending"`` or ``"descending"``.
    group_size
        The number of units in every group, in place of a log's `fleet_size`.
    workers
        The number of local processes; with 1, all is done in this one. By default, a long run takes every core.
    executor
        In their place, a `concurrent.futures.Executor`, a Dask client, or the address of a Dask scheduler.
    resume
        A file that keeps finished groups. Those in it are not run again, unless the study or their rows have changed.
    progress
        Called with the share of the groups that are done.

    Examples
    --------
    >>> import bayesrel, pandas as pd
    >>> log = pd.DataFrame({"site": ["North", "South"], "failures": [4, 19], "hours": [9000, 8000]})
    >>> fleet = bayesrel.run_fleet({
    ...     "measures": ["mttf"],
    ...     "model": {"name": "repairable_unit"},
    ...     "logs": [{"kind": "counts", "file": log, "parameter": "failure_rate"}],
    ... }, by="site")
    >>> fleet.summary()["rank"].to_dict()
    {'South': 1, 'North': 2}
    """
    options = _Options.parse({"by": by, "rank_by": rank_by, "order": order, "group_size": group_size})
    runner, plan = Runner(workers, executor, resume), _plan_of(study)
    key = ranking.quantity_of(plan, options.rank_by)
    splits, shared = _parted(plan, _opened(plan), options)
    work = GroupStudy(_without_logs(plan), shared)
    notes = [
        *(note for each in splits.values() for note in each.notes),
        *diagnostics.on_sharing(plan, work, splits, by),
    ]

    names = {group: name for each in reversed(splits.values()) for group, name in each.names.items()}
    names = {group: names[group] for group in sorted(names, key=natural)}
    outcomes = _outcomes(work, splits, list(names), runner, progress or (lambda _: None))
    results, failed = _sorted_out({name: outcomes[group] for group, name in names.items()}, key)
    notes = [*diagnostics.on_results(results, failed), *notes]

    order, first = options.order or ranking.usual_order(plan, key), next(iter(results.values()))
    content = {name: first[name] for name in ("title", "time_unit", "interval")}
    content["model"] = plain({"name": plan.system.name, "structure": plan.system.structure})
    content |= {
        "by": by,
        "rank_by": key,
        "order": order,
        "groups": ranking.ranked(plan, results, key, order),
        "failed": failed,
    }
    return Fleet(content, notes, input_files(plan), runner.resumed)


def _plan_of(study: StudySource | Study | Plan) -> Plan:
    """The logs are not read as a whole, which one group's bad row would stop."""
    if isinstance(study, Study):
        return study.plan
    return study if isinstance(study, Plan) else read_plan(study)


def input_files(plan: Plan) -> list[Path]:
    names = [name for log in plan.table.logs for name in (log.file, log.assets) if isinstance(name, str)]
    return [*plan.files, *((plan.folder / name).resolve() for name in names)]


def _opened(plan: Plan) -> list[Sheet]:
    """Each log's sheet. Logs that take one file in the same way share one reading of it."""
    sheets, known = [], dict[str, Sheet]()
    for place, log in enumerate(plan.table.logs):
        file = log.file if isinstance(log.file, str) else place
        assets = log.assets if isinstance(log.assets, str | None) else place
        how = repr([file, assets, log.kind, log.sheet, log.header_row, log.encoding, log.columns, log.filtered_headers])
        if how not in known:
            known[how] = log.open(plan.folder, log.ROLES.values(), f"the DataFrame of logs[{place}]")
        sheets.append(known[how])
    return sheets


def _parted(plan: Plan, sheets: list[Sheet], options: _Options) -> tuple[dict[int, Split], dict[int, Log]]:
    """By their places in the study, the logs that have the column, and the others with their rows put in them."""
    splits, shared = {}, {}
    for place, (log, sheet) in enumerate(zip(plan.table.logs, sheets, strict=True)):
        if log.by_class is not None:
            raise InputError(
                f"{plan.name}: a fleet cannot take a log with `by_class`. Write a log for each class, whose `where` "
                "chooses its rows and whose `feeds` or `parameter` names what they feed.",
                keys=["by_class"],
            )
        if sheet.has_column(options.by):
            splits[place] = split(log, sheet, options.by, options.group_size, plan.table.time_unit, plan.system)
        else:
            shared[place] = log.model_copy(update={"file": sheet, "assets": None})
    with located(plan.name):
        if not sheets:
            raise InputError("it has no logs, so nothing to part into groups.")
        if not splits:
            headers = dict.fromkeys(header for sheet in sheets for header in sheet.headers if header)
            raise InputError(f"by: {unknown('column', options.by, headers)}")
        if options.by.casefold() in {each.casefold() for own in plan.covariates.values() for each in own}:
            raise InputError(
                f"by: {quote(options.by)} is a covariate, whose effect needs all the groups in one fit. Sweep the "
                "study over it, or leave it out of `covariates`."
            )
        if not any(each.names for each in splits.values()):
            raise InputError(f"no row of its logs names a {quote(options.by)}.")
        if options.group_size and not any(isinstance(plan.table.logs[place], FleetLog) for place in splits):
            raise InputError("group_size: it is for logs of outages, events or recurrences, and none is parted.")
    return splits, shared


def _without_logs(plan: Plan) -> Plan:
    """So that no worker is sent the rows of all the groups."""
    return replace(plan, table=plan.table.model_copy(update={"logs": []}))


def _outcomes(
    work: GroupStudy, splits: Mapping[int, Split], keys: list[str], runner: Runner, progress: Callable[[float], None]
) -> dict[str, Outcome]:
    outcomes = {
        key: Outcome(None, "bad_input", text) for each in splits.values() for key, text in each.problems.items()
    }
    sound = [key for key in keys if key not in outcomes]
    groups = [
        Group({place: each.parts.get(key, each.file) for place, each in splits.items() if each.is_about(key)})
        for key in sound
    ]
    common = runner.resume and digest(work.plan, work.shared)

    def done(place: int, outcome: Outcome) -> None:
        outcomes[sound[place]] = outcome
        progress(len(outcomes) / len(keys))

    progress(0.0)
    runner.run(work, groups, lambda group: digest(common, group), done)
    return outcomes


def _sorted_out(outcomes: Mapping[str, Outcome], key: str) -> tuple[dict[str, GroupResult], list[dict[str, str]]]:
    """The results that can be ranked by `key`, and why each other group has none."""
    results, failed = {}, []
    for name, outcome in outcomes.items():
        if not outcome.failure and "bayes" not in estimates_of(outcome.value, key):
            outcome = Outcome(None, "bad_input", f"{key} is not estimated for it, so it cannot be ranked.")
        if outcome.failure:
            trace = {"traceback": outcome.trace} if outcome.trace else {}
            failed.append({"group": name, "reason": outcome.failure, "message": outcome.message, **trace})
        else:
            results[name] = outcome.value
    if not results:
        raise InputError(f"no group could be run. For {quote(failed[0]['group'])}: {failed[0]['message']}")
    return results, failed
