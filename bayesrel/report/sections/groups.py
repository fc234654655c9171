"""The groups of a partially pooled study."""

from collections.abc import Iterator
from functools import partial

from bayesrel.report import digits
from bayesrel.report.blocks import Block, Details, Heading, Paragraph, Plot, Table
from bayesrel.report.words.groups import group_rows, pooled
from bayesrel.results.result import Result

_MOST_IN_TERMINAL = 40
_COLUMNS_ACROSS = 3  # that fit a page, beside the group's name


def page(result: Result) -> Iterator[Block]:
    from bayesrel.report.plots.groups import AT_EACH_END, draw_groups, height_of

    if not (parameters := pooled(result)):
        return
    yield Heading("The groups", anchor="groups")
    yield Paragraph(
        "Each group’s estimates lean on the others’ where its own data are few (partial pooling). The answer above is "
        "for a new group, of which nothing is known yet. The table has the worst group first, and gives medians, with "
        f"{digits.percent(result.record.setting.interval)} HPD intervals; the average’s is equal-tailed."
    )
    for each in parameters:
        alt = f"The {each.new.name} of each group beside its own data's estimate, as in the table of the groups."
        yield Plot(f"groups {each.new.name}", partial(draw_groups, parameter=each), alt, height_of(each))
        if len(each.groups) > 2 * AT_EACH_END:
            shown = f"the {AT_EACH_END} highest and the {AT_EACH_END} lowest of {len(each.groups)} groups"
            yield Paragraph(f"The plot shows {shown}.", "soft")
    rows = group_rows(result)
    tables = [
        Table([(row[0], *row[first : first + _COLUMNS_ACROSS]) for row in rows])
        for first in range(1, len(rows[0]), _COLUMNS_ACROSS)
    ]
    if len(result.record.groups) > 2 * AT_EACH_END:
        yield Details("All the groups", tables)
    else:
        yield from tables


def terminal(result: Result) -> Iterator[Block]:
    if not result.record.groups:
        return
    header, *rows, average, new_group = group_rows(result)
    yield Heading(f"Groups, the worst first (median and {digits.percent(result.record.setting.interval)} HPD)")
    yield Table([header, *rows[:_MOST_IN_TERMINAL], average, new_group])
    if len(rows) > _MOST_IN_TERMINAL:
        yield Paragraph(f"and {len(rows) - _MOST_IN_TERMINAL:,} more, which the JSON and the report list")
