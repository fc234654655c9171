"""The account of how a log was read. Its keys are those of an entry of `logs` in a result's JSON."""

from typing import TypedDict


class SkippedRow(TypedDict):
    row: int
    cause: str


class LogFacts(TypedDict, total=False):
    """Each kind of log gives those that apply to it. Times are in the study's unit."""

    file: str
    kind: str
    feeds: list[str]
    columns: dict[str, str]  # the header of each role
    headers: list[dict[str, str]]  # every column's header and role
    rows: dict[str, int]  # how many were read, used, filtered and so on
    skipped: list[SkippedRow]
    filters: dict[str, str]  # what each header in `where` was taken to choose
    time_basis: str
    fleet_size: int

    # Lives and recurrences
    events: int
    censored: int
    late_entries: int
    intervals: int
    other_causes: int

    # Outages and events
    window_length: float
    observed_time: float
    planned_time: float
    outages: int
    faults: int
    downtime: float
    availability: float
    up: list[str]
    down: list[str]

    # States
    observed: str
    units: int
    gaps: int
    moves: int
    watched: float

    # Inspections
    inspections: int
    failures: int
