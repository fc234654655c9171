"""From the results of inspections to the likelihood of a model's parameters."""

import numpy as np
from pytensor.graph.traversal import ancestors

from bayesrel.logs.arrays import Array
from bayesrel.logs.condense import condense
from bayesrel.logs.evidence import InspectionEvidence, InspectionResults, Observations, Times
from bayesrel.logs.kinds.service import Results
from bayesrel.logs.reading import Reading
from relmodels._backend.compiled import GRAPH_LOCK
from relmodels.core.inspections import AgeIntervals, Findings

_MOST_AGES = 120  # for each result


def add_findings(reading: Reading, findings: Findings, results: Results) -> None:
    assert reading.system is not None
    seen, weights = results.intervals, results.weights
    stops = np.array([each.stops for each in findings.results])[results.codes]
    counted = np.array([each.failed_units for each in findings.results])[results.codes]
    _refuse(
        reading,
        results,
        (counted >= 0) & (counted < seen.before),
        "has fewer failed units than the row before, with no repair between",
    )
    instant = seen.age <= seen.since
    _refuse(
        reading,
        results,
        instant & (stops | (counted > np.maximum(seen.before, 0))),
        "comes with no time in which to fail",
    )
    kept = ~instant & (weights > 0)
    if not kept.any():
        reading.sheet.fail("no result comes at a known age above 0, so it shows nothing of the lifetime.")
    reading.facts = {"inspections": int(weights.sum())} | reading.facts | {"failures": int(weights[stops].sum())}

    if findings.plain_life:
        # A run of passes and what follows them is one life.
        joined = np.append(False, results.continues[:-1])
        entry = seen.since[np.maximum.accumulate(np.where(joined, 0, np.arange(len(joined))))]
        lower, upper = np.where(stops, seen.since, seen.age), np.where(stops, seen.age, np.inf)
        times = Times(lower, upper, entry, weights, np.zeros(len(stops), dtype=bool))[
            ~results.continues & (seen.age > 0)
        ]
        total = None if times.has_intervals else times.exposure
        reading.observations.insert(
            0, Observations(reading.sheet.name, (findings.plain_life,), total, times, subject="lives")
        )
        names: tuple[str, ...] = ()
    else:
        parts, work = [], 0
        with GRAPH_LOCK:
            for code in np.unique(results.codes[kept]):
                own = kept & (results.codes == code)
                intervals, times_seen = _condensed(AgeIntervals(*(each[own] for each in seen)), weights[own])
                parts.append((times_seen * findings.results[code].log_probability(intervals)).sum())
                work += len(times_seen) * (4 + intervals.passes.shape[1])
            used = set(ancestors(parts))
        names = tuple(name for name, symbol in reading.system.scalars.items() if symbol in used)
        upper = np.where(stops, seen.age, np.inf)
        spans = Times(
            np.where(stops, seen.since, seen.age), upper, seen.since, weights, np.zeros(len(stops), dtype=bool)
        )
        each = InspectionResults(
            findings, results.codes[kept], AgeIntervals(*(own[kept] for own in seen)), weights[kept]
        )
        reading.inspections = InspectionEvidence(
            reading.sheet.name, names, sum(parts), spans[kept], reading.facts["inspections"], work, each
        )
    reading.facts["feeds"] = [*names, *(each.parameters[0] for each in reading.observations)]


def _refuse(reading: Reading, results: Results, bad: np.ndarray, cause: str) -> None:
    rows = np.isin(np.arange(len(reading.sheet)), results.rows[bad])
    reading.sheet.refuse(rows, lambda i: f"{reading.show('result', i)} {cause}.")


def _condensed(seen: AgeIntervals, weights: Array) -> tuple[AgeIntervals, Array]:
    """AgeIntervals that are alike but for rounding are merged; and where there are very many, so are near ones."""
    if seen.passes.shape[1]:
        table = np.column_stack(seen)
        _, firsts, codes = np.unique(table.astype(np.float32), axis=0, return_index=True, return_inverse=True)
        return AgeIntervals(*(each[firsts] for each in seen)), np.bincount(codes.ravel(), weights)
    parts = []
    for before in np.unique(seen.before):
        for is_first in (True, False):
            if (own := (seen.before == before) & ((seen.since == 0) == is_first)).any():
                lengths = (seen.age - seen.since)[own]
                columns = np.log([lengths] if is_first else [lengths, seen.since[own]]).round(11)
                points, merged = condense(columns, weights[own], _MOST_AGES * len(columns) ** 3)
                since = 0 * merged if is_first else np.exp(points[1])
                parts.append((since, since + np.exp(points[0]), np.full(len(merged), before), merged))
    since, age, before, merged = map(np.concatenate, zip(*parts, strict=True))
    return AgeIntervals(since, age, before, np.zeros((len(age), 0)), np.zeros(len(age))), merged
