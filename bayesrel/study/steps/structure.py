"""For a fault tree, block diagram or network: its parts ranked, its likeliest cut sets, and its integrity level."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from bayesrel.inference.posterior import Posterior
from bayesrel.results.record import Quantity
from bayesrel.results.structure_record import (
    EventImportance,
    IntegrityLevels,
    ProbableCutSet,
    Spread,
    StructureRecord,
)
from bayesrel.study.steps.outline import drawn_network, outline_of
from relmodels import InputError, Structure, accuracy
from relmodels.aliases import Array
from relmodels.measures import measure_key, split_measure_key

SIL_LIMITS = (1e-1, 1e-2, 1e-3, 1e-4)  # IEC 61508-1, low demand: a level's PFDavg is below its limit

_SECONDS, _SWEEPS_A_DRAW = 3.0, 25
_FEWEST_DRAWS, _MOST_DRAWS, _MOST_NUMBERS = 200, 4_000, 2_000_000
_MOST_WORK_FOR_UNIONS = 500_000  # nodes times events
_CUT_SETS = 20
# The probability of being down that each measure rests on.
_RESTS_ON = {
    **dict.fromkeys(("pfd_avg", "interval_availability", "interval_unavailability"), "pfd_avg"),
    **dict.fromkeys(("point_availability", "point_unavailability"), "point_unavailability"),
    **dict.fromkeys(("availability", "unavailability"), "unavailability"),
}


def of_structure(system: Structure, posterior: Posterior, measures: Mapping[str, Quantity]) -> StructureRecord:
    layout = system.solved.layout
    record: StructureRecord = {
        "form": layout.form,
        "events": len(system.events),
        "nodes": system.n_nodes,
        "measure": None,
        "variance_of": None,
        "draws": 0,
        "importance": [],
        "cut_set_count": _count(system),
        "cut_sets": [],
        "sil": list(_integrity_levels(system, measures)),
        "outline": [],
    }
    known = {*posterior.draws, *posterior.fixed}
    for source, key in _rankable(system, measures):
        if known.issuperset(system.required_parameters(key)):
            record.update({"measure": source if source.startswith("top_probability") else key, "variance_of": source})
            _rank(record, system, posterior, key, measures[source])
            break
    if layout.network is None:
        risks = {each["event"]: np.nan_to_num(abs(each["criticality"]["median"])) for each in record["importance"]}
        record["outline"] = outline_of(system.solved.written, risks, repeats_gates=layout.form == "block diagram")
    elif network := drawn_network(layout.network):
        record["network"] = network
    return record


def _count(system: Structure) -> int | None:
    try:
        return system.count_cut_sets()
    except InputError:  # beyond the budget of nodes
        return None


def _rankable(system: Structure, measures: Mapping[str, Quantity]) -> Iterator[tuple[str, str]]:
    """Each of the study's measures with a probability of being down that it rests on, the closest first."""
    for key in measures:
        name, t = split_measure_key(key)
        if name == "top_probability":
            yield key, measure_key("unavailability" if t is None else "point_unavailability", t)
        elif name in _RESTS_ON:
            yield key, measure_key(_RESTS_ON[name], t)
        elif name in ("reliability", "unreliability") and system.has_boolean_reliability:
            yield key, measure_key("unreliability", t)
    for key, quantity in measures.items():
        median = quantity.estimates["bayes"]["median"]
        if key == "mttf" and system.has_boolean_reliability and 0 < median < math.inf:
            yield key, measure_key("unreliability", float(f"{median:.2g}"))
        elif "unavailability" in system.measures:
            yield key, "unavailability"


def _rank(record: StructureRecord, system: Structure, posterior: Posterior, key: str, source: Quantity) -> None:
    needed, n_events = system.required_parameters(key), len(system.events)
    affordable = min(_SECONDS / (_SWEEPS_A_DRAW * system.cost(key)), _MOST_NUMBERS / n_events)
    draws = posterior.subsample(np.clip(affordable, _FEWEST_DRAWS, _MOST_DRAWS))
    values = {name: draws[name] if name in draws else posterior.fixed[name] for name in needed}
    has_unions = record["cut_set_count"] is not None and system.n_nodes * n_events <= _MOST_WORK_FOR_UNIONS
    with accuracy.collecting():  # the measure's own notes say so
        found = system.importances(key, values, cut_sets=has_unions)
    spreads = {name: _spreads(each, posterior.level) for name, each in found.items()}
    shares = _variance_shares(system, source, [each["median"] for each in spreads["criticality"]])
    rows: list[EventImportance] = []
    for place, (name, event) in enumerate(system.units.items()):
        by_cut_sets = spreads["fussell_vesely"][place]
        rows.append(
            {
                "event": name,
                "owner": event.owner,
                "probability": spreads["probability"][place],
                "birnbaum": spreads["birnbaum"][place],
                "criticality": spreads["criticality"][place],
                "fussell_vesely": None if math.isnan(by_cut_sets["median"]) else by_cut_sets,
                "raw": spreads["raw"][place],
                "rrw": spreads["rrw"][place],
                "variance_share": shares.get(name),
            }
        )
    record["draws"] = found["birnbaum"].shape[1]
    record["importance"] = sorted(rows, key=lambda each: -np.nan_to_num(float(f"{each['criticality']['median']:.9g}")))
    if record["cut_set_count"] is not None:
        record["cut_sets"] = _cut_sets(system, dict(zip(system.events, found["probability"], strict=True)), posterior)


def _variance_shares(system: Structure, source: Quantity, criticalities: Sequence[float]) -> dict[str, float]:
    """Each parameter's share of a measure's variance, divided among its events in proportion to their criticalities."""
    users: dict[str, dict[str, float]] = defaultdict(dict)
    for (name, event), criticality in zip(system.units.items(), criticalities, strict=True):
        for parameter in event.parameter_names:
            users[parameter][name] = abs(criticality) if math.isfinite(criticality) else 0.0
    found: dict[str, float] = defaultdict(float)
    for each in source.estimates["sensitivity"]:
        weights, share = users[each["parameter"]], each["variance_share"]
        if share is not None and (total := sum(weights.values())):
            for name, weight in weights.items():
                found[name] += share * weight / total
    return {name: min(share, 1.0) for name, share in found.items()}


def _spreads(rows: Array, level: float) -> list[Spread]:
    """Of each row of draws. Some may be infinite, so no two are averaged."""
    tail = (1 - level) / 2
    quantiles = np.quantile(rows, [0.5, tail, 1 - tail], axis=1, method="nearest")
    return [{"median": median, "eti": [low, high]} for median, low, high in quantiles.T.tolist()]


def _cut_sets(system: Structure, probabilities: Mapping[str, Array], posterior: Posterior) -> list[ProbableCutSet]:
    """Those that are likeliest at the events' median probabilities."""
    order = system.solved.diagram.order
    medians = np.array([np.median(probabilities[name]) for name in order])
    found: list[ProbableCutSet] = []
    for levels in itertools.islice(system.solved.cut_sets.most_probable(medians), _CUT_SETS):
        events = sorted(order[level] for level in levels)
        product = np.prod([probabilities[name] for name in events], axis=0).reshape(1, -1)
        found.append({"events": events, "probability": _spreads(product, posterior.level)[0]})
    return sorted(found, key=lambda each: -each["probability"]["median"])


def _integrity_levels(system: Structure, measures: Mapping[str, Quantity]) -> Iterator[IntegrityLevels]:
    """Of each PFDavg: over a mission, or with proof-tested units in the steady state."""
    is_tested = any(event.behaviour == "tested" for event in system.units.values())
    for key, quantity in measures.items():
        if split_measure_key(key)[0] == "pfd_avg" or (key == "unavailability" and is_tested):
            assert quantity.draws is not None
            counts = [int(np.count_nonzero(quantity.draws < limit)) for limit in SIL_LIMITS]
            within = [count - better for count, better in itertools.pairwise([*counts, 0])]
            size = quantity.draws.size
            yield {
                "measure": key,
                "within": [each / size for each in within],
                "at_least": [each / size for each in counts],
            }
