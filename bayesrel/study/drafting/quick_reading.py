"""A log read as a fit would read it, without building a model where its kind needs none."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bayesrel.logs.kinds import log_class
from bayesrel.logs.log import SingleParameterLog, Source
from bayesrel.logs.reading import Reading
from bayesrel.study.drafting.drafted_log import Draft, draft_log, is_of_repairs
from bayesrel.time_units import TimeUnit
from relmodels.errors import located

_NEED_A_MODEL = ("states", "inspections")


def read_quickly(source: Source, keys: Mapping[str, Any], options: Mapping[str, Any]) -> tuple[Draft, Reading]:
    """`source` is open, and `options` are the other arguments of `draft_study`."""
    draft, system = None, None
    if not options.get("model") and not options.get("dist"):
        draft, columns = draft_log(source, keys, options.get("time_unit"), options.get("log_unit"))
        if "trials" in columns.columns and "exposure" not in columns.columns:
            draft.log.setdefault("parameter", "failure_probability")
        elif isinstance(columns.log, SingleParameterLog):
            draft.log.setdefault("parameter", "repair_rate" if is_of_repairs(columns) else "failure_rate")
    if draft is None or draft.log["kind"] in _NEED_A_MODEL:
        # These load PyTensor, which takes longer than all the rest.
        from bayesrel.study.drafting.draft import draft_study
        from relmodels.io.model_file import build_system

        draft = draft_study(source.file, keys, **options)
        system = build_system(draft.content["model"], Path())[0]
    with located("time_unit"):
        unit = TimeUnit.parse(draft.content["time_unit"]) if "time_unit" in draft.content else TimeUnit()
    return draft, log_class(draft.log["kind"]).parse(draft.log).read(Path(), unit, system)
