"""A decision's tables, which the terminal and the page share. The first row is the header."""

from collections.abc import Sequence

from bayesrel.decisions.records import OutcomeRecord, ValueRecord
from bayesrel.report import digits
from bayesrel.report.words.decision_view import ERRORS, DecisionView

type Rows = list[tuple[str, ...]]


def _criteria(decision: DecisionView) -> dict[str, str]:
    cut = "fuzzy support" if decision.record["cut"] == 0 else f"cut at {decision.record['cut']:g}"
    return {
        "expected": "Posterior expectation",
        "plug_in": "Point estimates",
        "fuzzy": "Fuzzy ranking (Yager)",
        "worst_case": f"Worst in the {cut}",
    }


def _outcomes(decision: DecisionView, outcomes: Sequence[OutcomeRecord]) -> Rows:
    """The objective, its credible interval, and each constraint's probability or value."""
    key, is_uncertain = decision.record["objective"], decision.is_uncertain
    name, unit, columns = decision.name(key), decision.unit(key), []

    def bare(values: Sequence[float], precision: int = 3) -> str:
        return decision.amount(key, values, precision).removesuffix(f" {unit}" if unit else "")

    has_interval = any(each["eti"][0] != each["eti"][1] for each in outcomes)
    if key in decision.measures:
        statistic = "Median" if decision.chosen["mean"] is None else "Mean"
        centre = f"{statistic} {name}" if has_interval else name
        columns.append([", ".join(filter(None, [centre, unit])), *(bare([decision.centre(c)], 4) for c in outcomes)])
        if has_interval:
            columns.append([f"{decision.level} interval", *(bare(each["eti"]) for each in outcomes)])
    for place, constraint in enumerate(decision.record["constraints"]):
        own, measure = [each["constraints"][place] for each in outcomes], constraint["measure"]
        cells = [
            digits.probability(each["probability"]) if is_uncertain else decision.amount(measure, [each["median"]])
            for each in own
        ]
        marked = [cell + ("" if each["met"] else " (short)") for cell, each in zip(cells, own, strict=True)]
        columns.append([decision.name(measure) + (" met" if is_uncertain else ""), *marked])
    return list(zip(*([_capital(each[0]), *each[1:]] for each in columns), strict=True))


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def choices(decision: DecisionView) -> Rows:
    """The choice by each criterion, each judged on the posterior; and the present design."""
    names = _criteria(decision) if decision.is_uncertain else {decision.record["criterion"]: "Best"}
    outcomes: dict[str, OutcomeRecord] = {
        names[key] + ("" if each["admissible"] else " (closest)"): each
        for key, each in decision.record["choices"].items()
        if key in names
    }
    outcomes |= {"As it is": decision.record["current"]} if decision.record.get("current") else {}
    rows = [
        (
            "Chosen by" if decision.is_uncertain else "",
            *(_capital(decision.name(key)) for key in decision.record["over"]),
        )
    ]
    for name, each in outcomes.items():
        design, ranges = (
            each["design"],
            decision.record["near_best"] if each["design"] == decision.record["best"] else {},
        )
        rows.append(
            (
                name,
                *(
                    decision.value(key, design[key], ranges.get(key)) if key in design else ""
                    for key in decision.record["over"]
                ),
            )
        )
    return [a + b for a, b in zip(rows, _outcomes(decision, [*outcomes.values()]), strict=True)]


def alternatives(decision: DecisionView, *, with_changes: bool = True) -> Rows:
    named = decision.record["alternatives"]
    rows = [("Alternative", "Change"), *((each["name"], decision.design(each["design"]) or "none") for each in named)]
    probabilities = ["Probability of being best", *(digits.probability(each["probability_best"]) for each in named)]
    shown = rows if with_changes else [row[:1] for row in rows]
    table = [(*row, *outcome) for row, outcome in zip(shown, _outcomes(decision, named), strict=True)]
    if not decision.is_uncertain:
        return table
    return [(*row, probability) for row, probability in zip(table, probabilities, strict=True)]


def information(decision: DecisionView) -> Rows:
    def worth(each: ValueRecord) -> str:
        if abs(each["value"]) <= ERRORS * each["se"]:
            return "too little to tell" if each["se"] else "nothing"
        size = decision.difference(each["value"])
        return f"minus {size}" if each["value"] < 0 else size

    found = decision.record["information"]
    rows = [(each["parameter"], worth(each)) for each in found["parameters"]]
    if len(rows) > 1:
        rows.append(("All of them", worth(found["all"])))
    return [("If this were known exactly", "Expected gain"), *rows]
