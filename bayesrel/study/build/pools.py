"""The groups and hyperpriors of a partially pooled parameter, from all its logs."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.inference.pooling import MAX_GROUPS, Pool
from bayesrel.logs.evidence import Evidence, Exposure, Trials, combine
from bayesrel.logs.kinds.fleet import UNLISTED
from bayesrel.logs.values.labels import comparable
from bayesrel.study.build.feeds import Feed
from bayesrel.study.parameter_tables import ParameterTable
from relmodels.errors import InputError, listing, located, unknown


def build_pool(name: str, feeds: Sequence[Feed]) -> Pool:
    """Groups of one name in several logs are the same group. Rows, and units that no log lists, stay apart."""
    evidence: dict[str, Evidence] = {}
    copies: dict[str, float] = {}
    spellings: dict[str, str] = {}
    for number, feed in enumerate(feeds, start=1):
        groups = feed.groups
        assert groups is not None
        _check_size(int((groups.copies > 0).sum()))
        names = pd.Series(np.asarray(groups.names), dtype="str")
        if len(feeds) > 1:
            names = names.where((names != UNLISTED) & (groups.by != "row"), names + f" of log {number}")
        rows = zip(names, comparable(names), groups.events, groups.sizes, groups.copies, strict=True)
        for spelling, key, events, size, count in (row for row in rows if row[-1]):
            group = spellings.setdefault(key, spelling)
            own = Trials(int(events), int(size)) if feed.is_trials else Exposure(int(events), float(size))
            evidence[group], copies[group] = combine(evidence.get(group), own), float(count)
    _check_size(len(evidence))
    if sum(copies.values()) < 2:
        raise InputError(f"partial pooling needs two groups or more, and there is only {listing(evidence)}.")
    return Pool(name, dict(sorted(evidence.items(), key=lambda item: _natural(item[0]))), copies, feeds[0].is_trials)


def _natural(name: str) -> str:
    """A key by which "pump 2" comes before "pump 10"."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name.casefold())


def _check_size(groups: int) -> None:
    if groups > MAX_GROUPS:
        advice = "Pool by site or class, or set robust = true."
        raise InputError(f"it has {groups:,} groups, and partial pooling takes at most {MAX_GROUPS:,}. {advice}")


def read_hyperpriors(pool: Pool, feeds: Sequence[Feed]) -> dict[str, ParameterTable]:
    """By flat name. Each is a prior, or a number that is known."""
    stated = [feed.log.hyperpriors for feed in feeds if feed.log.hyperpriors]
    if any(each != stated[0] for each in stated):
        raise InputError("its logs give different hyperpriors. State them in one.")
    tables = {}
    with located("hyperpriors"):
        for key, content in (stated[0] if stated else {}).items():
            if key not in pool.hyperparameters:
                raise InputError(unknown("key", key, pool.hyperparameters))
            with located(key):
                table: dict[str, Any] = {"prior" if isinstance(content, Mapping | str) else "value": content}
                tables[pool.hyperparameters[key]] = ParameterTable.parse(table)
    return tables
