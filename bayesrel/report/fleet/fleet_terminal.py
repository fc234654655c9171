"""A fleet as plain text."""

from bayesrel.diagnostics import Diagnostic, warning
from bayesrel.fleet.result import Fleet
from bayesrel.report.blocks import Heading, Items, Table
from bayesrel.report.fleet import fleet_words as words
from bayesrel.report.renderers import text
from relmodels.errors import quote

_MOST_GROUPS, _LAST_GROUPS, _MOST_FAILED = 60, 10, 20


def render(fleet: Fleet) -> str:
    """Everything but the warnings, which belong on standard error. Of the measures, it has the one that ranks."""
    content = fleet.record
    header, *rows = words.ranked_rows(content, [content["rank_by"]], codes=False)
    notes = [words.meaning(content), words.events_meaning(content), words.LEGEND]
    if (hidden := len(rows) - _MOST_GROUPS) > 0:
        rows[_MOST_GROUPS - _LAST_GROUPS : -_LAST_GROUPS] = [["...", f"{hidden:,} more", *[""] * (len(header) - 2)]]
    notes.append("--csv, --json and --report give every group, measure and parameter.")
    failed = [["-", name, "failed", *[""] * (len(header) - 3)] for name in _failed(fleet)]
    notes += [note.message for note in fleet.notes if note.level != "warning"]
    heading = Heading("\n".join(filter(None, [content["title"], words.heading(content)])))
    return text.render(
        [[heading], [Table([header, *rows, *failed])], [Heading("Notes"), Items([*filter(None, notes)])]]
    )


def warnings(fleet: Fleet) -> list[Diagnostic]:
    """The fleet's own, why groups failed, and the groups' warnings gathered by their codes."""
    failures = [warning("groups_failed", f"{quote(name)} failed: {fleet.failed[name]}") for name in _failed(fleet)]
    own = [note for note in fleet.notes if note.level == "warning"]
    return [*own, *failures, *words.warnings_of_groups(fleet.record)]


def _failed(fleet: Fleet) -> list[str]:
    return list(fleet.failed)[:_MOST_FAILED]
