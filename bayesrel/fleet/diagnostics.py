"""What a fleet says of all its groups together."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.fleet.work import GroupStudy
from bayesrel.study.plan import Plan
from bayesrel.wording import plural
from relmodels.errors import listing, quote


def on_sharing(plan: Plan, work: GroupStudy, splits: Iterable[int], by: str) -> list[Diagnostic]:
    """Evidence that has no group counts in full for each, so they look more alike and better known than they are."""
    notes = []
    for reading in work.readings.values():
        parameters = ", ".join(reading.facts["feeds"]) or "the model"
        message = (
            f"it has no column {quote(by)}, so all that it says of {parameters} counts for every group. If it has the "
            "groups under another header, rename that."
        )
        notes.append(warning("shared_by_groups", f"{reading.sheet.name}: {message}"))
    targets = [plan.table.logs[place].targets(plan.system) for place in splits]
    for name, table in plan.stated.items():
        if table.evidence:
            message = f"the events that the study itself gives for {name} count for every group"
            if any(not fed or {name, name.rpartition(".")[0]} & {*fed} for fed in targets):
                notes.append(
                    warning("shared_by_groups", f"{message}, on top of its own rows. That pulls them together.")
                )
            else:
                notes.append(info("shared_by_groups", f"{message}."))
    return notes


def on_results(results: Mapping[str, Any], failed: Sequence[Mapping[str, str]]) -> list[Diagnostic]:
    notes = []
    if failed:
        message = f"{len(failed):,} of {plural(len(results) + len(failed), 'group')} could not be run or ranked"
        notes.append(warning("groups_failed", f"{message}: {listing(each['group'] for each in failed)}."))
    if any(each.get("decision", {}).get("describes", "current") != "current" for each in results.values()):
        message = "the measures, targets and ranks are of the design that each group's decision chose, not of today's."
        notes.append(warning("measures_of_decision", message))
    return notes
