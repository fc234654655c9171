"""What running a fleet gives."""

import copy
import csv
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrel.diagnostics import Diagnostic, warnings_first
from bayesrel.fleet.group_results import estimates_of
from bayesrel.spreadsheets import inert
from bayesrel.wording import plural

FORMAT = 1

_TEXTS = ("warnings", "error")


class Fleet:
    """The outcome of `bayesrel.run_fleet`. Read its notes before its ranks.

    Attributes
    ----------
    notes : list of Diagnostic
        Those about the whole fleet. Each group's own are in its result.
    failed : dict
        For each group that could not be run, the reason.
    resumed : int
        How many groups were taken from an earlier run.
    """

    def __init__(
        self, content: Mapping[str, Any], notes: Sequence[Diagnostic], files: Sequence[Path], resumed: int
    ) -> None:
        self.record, self.files, self.resumed = content, files, resumed
        self.failed: dict[str, str] = {each["group"]: each["message"] for each in content["failed"]}
        self.notes = warnings_first(notes)

    def __repr__(self) -> str:
        warnings = plural(sum(note.level == "warning" for note in self.notes), "warning")
        groups = plural(len(self.record["groups"]), "group")
        return f"<Fleet: {groups} ranked by {self.record['rank_by']}, {len(self.failed)} failed; {warnings} in .notes>"

    def to_dict(self) -> dict[str, Any]:
        """The fleet as plain data, ready for JSON. Each of its `groups` has a `result` like `Result.to_dict()`."""
        return copy.deepcopy({"format": FORMAT, **self.record, "notes": [note.to_dict() for note in self.notes]})

    def summary(self) -> pd.DataFrame:
        """A row for each group in order of rank, and then for each that failed. An estimate that does not exist is NaN.

        A measure or parameter is its posterior median, with the ends of its equal-tailed interval beside it.
        ``pooled`` is the partially pooled estimate by which the groups are ranked.
        """
        groups = self.record["groups"]
        names = self.quantities()
        rows = {each["group"]: _row(each, names) for each in groups}
        rows |= {name: {"warnings": "", "error": message} for name, message in self.failed.items()}
        table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="group"))
        estimates = sorted((column for column in table if column not in _TEXTS), key="best value".__eq__)
        texts = {column for row in rows.values() for column, cell in row.items() if isinstance(cell, str | bool)}
        types = dict.fromkeys({*estimates} - texts, "float64") | dict.fromkeys(
            ["rank", "rank_from", "rank_to"], "Int64"
        )
        return table[[*estimates, *_TEXTS]].astype(types)

    def to_csv(self) -> str:
        """The summary as CSV. Text that a spreadsheet would take for a formula gets an apostrophe before it."""
        table = self.summary().reset_index().astype(object).map(inert).rename(columns=inert)
        return table.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")

    def quantities(self) -> list[str]:
        """What it is ranked by, then the other measures, then the parameters that any group infers."""
        results = [each["result"] for each in self.record["groups"]]
        inferred = [name for each in results for name, estimates in each["parameters"].items() if "bayes" in estimates]
        return list(dict.fromkeys([self.record["rank_by"], *results[0]["measures"], *inferred]))


def target_name(target: Mapping[str, Any]) -> str:
    low, high = (f"{target[side]:.12g}" if side in target else "" for side in ("min", "max"))
    measure = target["measure"]
    return f"P({low} <= {measure} <= {high})" if low and high else f"P({measure} {'>=' if low else '<='} {low or high})"


def warning_codes(result: Mapping[str, Any]) -> list[str]:
    return list(dict.fromkeys(note["code"] for note in result["notes"] if note["level"] == "warning"))


def _row(group: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    result = group["result"]
    row = dict(zip(("rank", "rank_from", "rank_to"), (group["rank"], *group["rank_range"]), strict=True))
    pooled = group["pooled"]["bayes"]
    row |= {"pooled": pooled["median"], "pooled lower": pooled["eti"][0], "pooled upper": pooled["eti"][1]}
    for name in names:
        estimates = estimates_of(result, name)
        if bayes := estimates.get("bayes"):
            row |= {name: bayes["median"], f"{name} lower": bayes["eti"][0], f"{name} upper": bayes["eti"][1]}
        evidence = estimates.get("evidence") or {}
        row |= {f"{name} {key}": evidence[key] for key in ("events", "exposure", "trials") if key in evidence}
    row |= {target_name(target): target["probability"] for target in result["targets"]}
    if decision := result.get("decision"):
        row |= choice(decision)
    return row | {"warnings": " ".join(warning_codes(result)), "error": ""}


def choice(decision: Mapping[str, Any]) -> dict[str, Any]:
    """A decision as columns: the best alternative or values, if any are feasible, and the objective there."""
    found = {}
    if decision["best"] is not None and decision.get("method") == "alternatives":
        found["best alternative"] = decision["alternatives"][0]["name"]
    for name, value in (decision["best"] or {}).items():
        found |= dict(_flat(f"best {name}", value))
    return found | {"best value": decision["value"]}


def _flat(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list):
        yield from (pair for i, each in enumerate(value) for pair in _flat(f"{name}[{i}]", each))
    elif isinstance(value, Mapping):
        yield from (pair for key, each in value.items() for pair in _flat(f"{name}.{key}", each))
    else:
        yield name, value
