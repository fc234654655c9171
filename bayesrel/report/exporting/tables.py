"""A result as flat tables of plain values, for other tools. An estimate that does not exist is None."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, cast

from bayesrel.report.words.setting import model_name, sampling, toml_value
from bayesrel.results.record import Quantity
from bayesrel.results.result import Result
from bayesrel.results.structure_record import Spread

type Rows = Iterator[tuple[object, ...]]  # the first is the header

_ESTIMATES = {
    "bayes": ("mean", "median", "sd", "eti", "hdi", "lower_limit", "upper_limit"),
    "asymptotic": ("estimate", "se", "interval"),
    "fuzzy": ("core", "support", "yager"),
}
_INTERVALS = {"eti": "eti", "hdi": "hdi", "interval": "asymptotic", "core": "core", "support": "support"}
_COLUMNS = [
    name
    for keys in _ESTIMATES.values()
    for key in keys
    for name in ([f"{_INTERVALS[key]}_lower", f"{_INTERVALS[key]}_upper"] if key in _INTERVALS else [key])
]


def _cells(quantity: Quantity) -> Iterator[float | None]:
    blocks: Mapping[str, Any] = quantity.estimates
    for method, keys in _ESTIMATES.items():
        for key in keys:
            value = blocks.get(method, {}).get(key)
            yield from (value or [None, None]) if key in _INTERVALS else [value]


def _quantities(
    parameters: Mapping[str, Quantity], measures: Mapping[str, Quantity]
) -> Iterator[tuple[str, str, Quantity]]:
    """A measure too near 1 for a float is followed by its complement, unless that is asked for too."""
    for name, each in measures.items():
        yield name, "measure", each
        if each.complement and (other := each.estimates["complement"]["name"]) not in measures:
            yield other, "measure", each.complement
    yield from ((name, "parameter", each) for name, each in parameters.items())


def _summary(result: Result) -> Rows:
    unit = result.record.setting.time_unit
    units = {"time": str(unit), "rate": f"per {unit}", "probability": "probability"}
    yield "name", "kind", "unit", "meaning", "fixed_value", *_COLUMNS
    for name, kind, each in _quantities(result.record.parameters, result.record.measures):
        own = each.estimates
        yield name, kind, units.get(own["unit"]), own["meaning"], own.get("value"), *_cells(each)


def _targets(result: Result) -> Rows:
    yield (
        keys := (
            "measure",
            "min",
            "max",
            "probability",
            "possibility",
            "necessity",
            "lower_probability",
            "upper_probability",
        )
    )
    yield from (tuple(map(target.get, keys)) for target in result.record.targets)


def _forecast(result: Result) -> Rows:
    yield "quantity", "horizon", "units", "mean", "median", "eti_lower", "eti_upper", "stock", "level"
    if forecast := result.record.forecast:
        scope, spares = (forecast["horizon"], forecast["units"]), forecast["spares"]
        for name, each in (("failures", forecast["failures"]), ("downtime", forecast["downtime"])):
            if each:
                yield name, *scope, each["mean"], each["median"], *each["eti"], None, None
        yield "spares", *scope, None, None, None, None, spares["stock"], spares["level"]


def _curves(result: Result) -> Rows:
    frame = result.curves()
    yield tuple(frame.columns)
    yield from frame.itertuples(index=False, name=None)


def _cuts(result: Result) -> Rows:
    yield "name", "alpha", "lower", "upper"
    for name, _, each in _quantities(result.record.parameters, result.record.measures):
        if fuzzy := each.estimates.get("fuzzy"):
            yield from ((name, *cut) for cut in zip(fuzzy["alpha"], fuzzy["lower"], fuzzy["upper"], strict=True))


def _choices(result: Result) -> Rows:
    decision, keys = result.record.decision or {}, ("value", "mean", "median", "feasible", "regret", "probability_best")
    yield "kind", "name", "design", *keys, "eti_lower", "eti_upper"
    outcomes = [("criterion", name, each) for name, each in decision.get("choices", {}).items()]
    outcomes += [("current", "as it is", decision["current"])] if "current" in decision and decision["over"] else []
    outcomes += [("alternative", each["name"], each) for each in decision.get("alternatives", ())]
    for kind, name, each in outcomes:
        yield kind, name, toml_value(each["design"]), *map(each.get, keys), *each["eti"]


def _decision_curves(result: Result) -> Rows:
    yield "along", "of", *(keys := ("x", "value", "lower", "upper", "feasible"))
    for curve in (result.record.decision or {}).get("curves", ()):
        yield from ((curve["along"], curve["of"], *row) for row in zip(*map(curve.get, keys), strict=True))


def _information(result: Result) -> Rows:
    yield (keys := ("parameter", "value", "se"))
    if found := (result.record.decision or {}).get("information"):
        yield from (
            tuple(map(each.get, keys)) for each in (*found["parameters"], {"parameter": "(all)", **found["all"]})
        )


def _sensitivity(result: Result) -> Rows:
    yield "measure", *(keys := ("parameter", "elasticity", "complement_elasticity", "variance_share", "width_share"))
    for name, each in result.record.measures.items():
        yield from ((name, *map(row.get, keys)) for row in each.estimates.get("sensitivity", ()))


def _importance(result: Result) -> Rows:
    keys = ("probability", "birnbaum", "criticality", "fussell_vesely", "raw", "rrw")
    yield "event", "class", *(key + end for key in keys for end in ("", "_lower", "_upper")), "variance_share"
    for each in result.record.structure["importance"] if result.record.structure else ():
        spreads = cast(Mapping[str, Spread | None], each)
        yield (
            each["event"],
            each["owner"],
            *(cell for key in keys for cell in _ends(spreads[key])),
            each["variance_share"],
        )


def _ends(spread: Spread | None) -> list[float | None]:
    return [spread["median"], *spread["eti"]] if spread else [None] * 3


def _cut_sets(result: Result) -> Rows:
    yield "events", "probability", "probability_lower", "probability_upper"
    for each in result.record.structure["cut_sets"] if result.record.structure else ():
        yield " and ".join(each["events"]), *_ends(each["probability"])


def _groups(result: Result) -> Rows:
    yield "group", "name", "kind", *_COLUMNS
    for group, own in result.record.groups.items():
        yield from ((group, name, kind, *_cells(each)) for name, kind, each in _quantities(*own))


def _checks(result: Result) -> Rows:
    yield "code", "parameters", "log", "subject", "failed", "p_value", "threshold"
    for each in result.record.checks:
        yield (
            each.code,
            ", ".join(each.parameters),
            each.log,
            each.subject,
            bool(each.failed),
            each.p_value,
            each.threshold,
        )


def _row_counts(result: Result) -> Rows:
    yield "file", "kind", "fate", "rows"
    for log in result.record.setting.logs:
        yield from ((log["file"], log["kind"], fate, count) for fate, count in log["rows"].items())


def _notes(result: Result) -> Rows:
    yield "level", "code", "message"
    yield from ((note.level, note.code, note.message) for note in result.notes)


def _about(result: Result) -> Rows:
    setting = result.record.setting
    yield "key", "value"
    yield from {
        "title": setting.title,
        "model": model_name(result),
        "time_unit": str(setting.time_unit),
    }.items()
    yield from {"interval": setting.interval, "seed": setting.seed, "sampling": sampling(result)}.items()
    yield from ((f"version of {name}", version) for name, version in result.record.versions.items())
    yield from ((f"SHA-256 of {each['file']}", each["sha256"]) for each in setting.inputs)


# Each is a sheet of the workbook, and a file in a folder of CSV.
TABLES: dict[str, Callable[[Result], Rows]] = {
    "summary": _summary,
    "targets": _targets,
    "forecast": _forecast,
    "curves": _curves,
    "cuts": _cuts,
    "choices": _choices,
    "decision_curves": _decision_curves,
    "information": _information,
    "sensitivity": _sensitivity,
    "importance": _importance,
    "cut_sets": _cut_sets,
    "groups": _groups,
    "checks": _checks,
    "row_counts": _row_counts,
    "notes": _notes,
    "about": _about,
}
