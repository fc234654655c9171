"""What is written on and beside a log's timeline."""

import datetime

from bayesrel.logs.chart import Dates
from bayesrel.report import digits
from bayesrel.results.timelines import LogTimeline, TimelineRow
from bayesrel.time_units import TimeUnit
from bayesrel.wording import plural

_EPOCH = datetime.datetime(1970, 1, 1)
_FIRST_DATE, _LAST_DATE = datetime.datetime(1, 1, 1), datetime.datetime(9999, 12, 31)


def edge_dates(timeline: LogTimeline) -> tuple[datetime.datetime, datetime.datetime] | None:
    """The timeline's start and end. None if the log has no dates, or has some that the calendar does not hold."""
    if not timeline.dates:
        return None
    dates = Dates(*timeline.dates)
    start, end = (round((dates.origin + time * dates.scale) / 1e3) for time in (timeline.start, timeline.end))
    millisecond = datetime.timedelta(milliseconds=1)
    if not (_FIRST_DATE - _EPOCH) / millisecond <= start < end <= (_LAST_DATE - _EPOCH) / millisecond:
        return None
    return _EPOCH + start * millisecond, _EPOCH + end * millisecond


def period(timeline: LogTimeline, unit: TimeUnit) -> str:
    """From the first unit's observation to the last's."""
    if not (edges := edge_dates(timeline)):
        return f"{digits.stated(timeline.start)} to {digits.stated(timeline.end)} {unit.many}"
    assert timeline.dates
    days = (edges[1] - edges[0]) / datetime.timedelta(days=1)
    if days > 31 or all(edge.time() == datetime.time() for edge in edges):
        start, end = (edge.date().isoformat() for edge in edges)
    else:
        start, end = (edge.isoformat(" ", "minutes" if days > 0.05 else "seconds") for edge in edges)
    return f"{start} to {end}{' UTC' if Dates(*timeline.dates).zoned else ''}"


def alt(timeline: LogTimeline, file: str, unit: TimeUnit) -> str:
    rows = timeline.rows
    marked = {
        "Outages": sum(bool(row.outages) for row in rows),
        "Failures with no time down": sum(bool(row.failures) for row in rows),
        "Planned or paused periods": sum(bool(row.planned) for row in rows),
    }
    marks = [f"{what} are marked in {plural(count, 'row')}." for what, count in marked.items() if count]
    lead = f"A timeline of {file} from {period(timeline, unit)}, with the observation windows in"
    return " ".join([f"{lead} {plural(len(rows), 'row')} of units.", *(marks or ["No failure is marked."])])


def caption(timeline: LogTimeline) -> str:
    rows = timeline.rows
    parts = ["The log as it was read. If this is not what happened, the estimates are wrong too.", _selection(timeline)]
    if any(row.copies > 1 and not row.is_stand_in for row in rows):
        parts.append("A number after × is how many units the row stands for.")
    if not all(row.windows for row in rows):
        parts.append("A unit with no band was not observed in this period.")
    if any(row.outages or row.planned for row in rows):
        parts.append("Short periods are widened and close ones merged, so they can look longer than they were.")
    elif any(len(row.failures) > 1 for row in rows):
        parts.append("Failures that are close together share a tick.")
    if any(map(_is_down_while_stopped, rows)):
        parts.append("An outage that overlaps a planned stop counts as downtime in full.")
    return " ".join(filter(None, parts))


def _is_down_while_stopped(row: TimelineRow) -> bool:
    return any(down[0] < stop[1] and stop[0] < down[1] for down in row.outages for stop in row.planned)


def _selection(timeline: LogTimeline) -> str:
    shown = sum(row.copies for row in timeline.rows)
    if shown >= timeline.units:
        return ""
    reasons = []
    if timeline.most_failed:
        reasons.append(f"the {timeline.most_failed} with the most failure records")
    if timeline.longest_down:
        reasons.append(f"the {timeline.longest_down} with the most downtime")
    if any(row.outages or row.failures for row in timeline.rows):
        reasons.append("those with the first and last failure")
    if any(row.is_stand_in for row in timeline.rows):
        reasons.append("those not in the log")
    spread = "at even steps in order of when their observation began"
    how = f"It shows {', '.join(reasons)}, and others" if reasons else "It shows units"
    return f"The plot leaves out {timeline.units - shown:,} of the {timeline.units:,} units. {how} {spread}."
