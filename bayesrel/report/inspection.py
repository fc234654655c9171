"""How a log is read, as plain text: its first rows under their roles, and what they add up to."""

from collections.abc import Mapping, Sequence

import numpy as np

from bayesrel.diagnostics import Diagnostic
from bayesrel.logs.chart import Chart
from bayesrel.logs.evidence import Observations, Trials
from bayesrel.logs.reading import Reading
from bayesrel.logs.sheet import Sheet
from bayesrel.report import digits
from bayesrel.report.layout import WIDTH, columns, note_text, printable, wrap
from bayesrel.report.words import log_words
from bayesrel.time_units import TimeUnit
from bayesrel.wording import plural
from relmodels.errors import listing

_TIMES = {"calendar": "calendar time", "running": "running time"}
_TIMES["as logged"] = "as logged: the file does not say whether it is calendar or running time"
_ROWS, _WIDEST_CELL = 5, 26


def first_rows(sheet: Sheet, roles: Mapping[int, str] | None = None) -> str:
    """A wide table is shown in several blocks."""
    head = sheet.cells.iloc[:_ROWS]
    lead = [sheet.row_word, *(["read as"] if roles else []), *map(str, head.index)]
    blocks, width = [[lead]], 2 + max(map(len, lead))
    for column, header in enumerate(sheet.headers):
        if not header and not (head[column] != "").any():
            continue
        cells = [header, *([roles.get(column, "not read")] if roles else []), *head[column].tolist()]
        cells = [cell if len(cell) <= _WIDEST_CELL else f"{cell[: _WIDEST_CELL - 3]}..." for cell in cells]
        if width + (own := 3 + max(map(len, cells))) > WIDTH:
            blocks, width = [*blocks, [lead]], 2 + max(map(len, lead))
        blocks[-1].append(cells)
        width += own
    return printable("\n\n".join("\n".join(columns(list(zip(*block, strict=True)))) for block in blocks))


def render(opened: Sheet, reading: Reading, roles: Mapping[int, str], notes: Sequence[Diagnostic]) -> str:
    facts, unit = reading.facts, reading.study_unit
    lines = {"Rows": log_words.rows_account(facts)}
    if reading.chart is not None:
        lines |= {"Window": _window(reading.chart, unit), "Units": _units(reading.chart)}
    lines |= {"Time": _TIMES[facts["time_basis"]], "Totals": log_words.totals_account(facts, unit)}
    summary = [wrap(text, f"  {name:<9}") for name, text in lines.items() if text]
    evidence = [(", ".join(each.parameters), _evidence(each, unit)) for each in reading.observations]
    blocks = [[f"{opened.name}: a log of {reading.log.kind}"], [first_rows(opened, roles)], summary]
    if evidence:
        blocks.append(["Evidence", *columns(evidence)])
    if told := [note_text(note) for note in notes if note.level != "warning"]:
        blocks.append(["Notes", *told])
    blocks.append([note_text(note) for note in notes if note.level == "warning"] or ["No warnings."])
    return printable("\n\n".join("\n".join(block) for block in blocks))


def _window(chart: Chart, unit: TimeUnit) -> str:
    observed = (chart.copies > 0) & (chart.ends > chart.begins)
    if not observed.any():
        return "none"
    begins, ends = chart.begins[observed], chart.ends[observed]
    edges = [float(begins.min()), float(ends.max())]
    if chart.dates:
        stamps = [str(chart.dates.of(edge).floor("s")).removesuffix(" 00:00:00") for edge in edges]
        text = f"{stamps[0]} to {stamps[1]}{' UTC' if chart.dates.zoned else ''}"
        text += f" ({digits.stated(edges[1] - edges[0])} {unit.many})"
    else:
        text = f"{digits.stated(edges[0])} to {digits.stated(edges[1])} {unit.many}"
    shorter = int(chart.copies[observed][(begins > edges[0]) | (ends < edges[1])].sum())
    return f"{text}, and shorter for {plural(shorter, 'unit')}" if shorter else text


def _units(chart: Chart) -> str:
    return f"{chart.copies.sum():,.0f}: {listing(chart.names[np.flatnonzero(chart.copies)].unique())}"


def _evidence(seen: Observations, unit: TimeUnit) -> str:
    if seen.total is None:
        assert seen.times is not None
        return f"{plural(seen.times.events, 'event')} among {plural(seen.times.weight.sum(), 'unit')}"
    size = (
        plural(seen.total.size, "trial")
        if isinstance(seen.total, Trials)
        else f"{digits.stated(seen.total.size)} {unit.many}"
    )
    return f"{plural(seen.total.events, 'event')} in {size}"
