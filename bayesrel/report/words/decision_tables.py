"""A decision's tables, which the terminal and the page share. The first row is the header."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayesrel.report import digits
from bayesrel.report.words.decision_view import ERRORS, DecisionView, Outcome

type Rows = list[tuple[str, ...]]


def _criteria(decision: DecisionView) -> dict[str, str]:
    cut = "fuzzy support" if decision["cut"] == 0 else f"cut at {decision['cut']:g}"
    return {
        "expected": "Posterior expectation",
        "plug_in": "Point estimates",
        "fuzzy": "Fuzzy ranking (Yager)",
        "worst_case": f"Worst in the {cut}",
    }


def _outcomes(decision: DecisionView, outcomes: Sequence[Outcome]) -> Rows:
    """The objective, its credible interval, and each constraint's probability or value."""
    key, is_uncertain = decision["objective"], decision.is_uncertain
    name, unit, columns = decision.name(key), decision.unit(key), []

    def bare(values: Sequence[float], precision: int = 3) -> str:
        return decision.amount(key, values, precision).removesuffix(f" {unit}" if unit else "")

    has_interval = any(each["eti"][0] != each["eti"][1] for each in outcomes)
    if key in decision.measures:
        centre = ("Median " if decision.chosen["mean"] is None else "Mean ") * has_interval + name
        columns.append([", ".join(filter(None, [centre, unit])), *(bare([decision.centre(c)], 4) for c in outcomes)])
        columns += [[f"{decision.level} interval", *(bare(each["eti"]) for each in outcomes)]] * has_interval
    for place, constraint in enumerate(decision["constraints"]):
        own, measure = [each["constraints"][place] for each in outcomes], constraint["measure"]
        cells = [
            digits.probability(each["probability"]) if is_uncertain else decision.amount(measure, [each["median"]])
            for each in own
        ]
        marked = [cell + " (short)" * (not each["met"]) for cell, each in zip(cells, own, strict=True)]
        columns.append([decision.name(measure) + " met" * is_uncertain, *marked])
    return list(zip(*([_capital(each[0]), *each[1:]] for each in columns), strict=True))


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def choices(decision: DecisionView) -> Rows:
    """The choice by each criterion, each judged on the posterior; and the present design."""
    names = _criteria(decision) if decision.is_uncertain else {decision["criterion"]: "Best"}
    outcomes = {
        names[key] + " (closest)" * (not each["admissible"]): each
        for key, each in decision["choices"].items()
        if key in names
    }
    outcomes |= {"As it is": decision["current"]} if decision.get("current") else {}
    rows = [("Chosen by" * decision.is_uncertain, *(_capital(decision.name(key)) for key in decision["over"]))]
    for name, each in outcomes.items():
        design, ranges = each["design"], decision["near_best"] if each["design"] == decision["best"] else {}
        rows.append(
            (
                name,
                *(
                    decision.value(key, design[key], ranges.get(key)) if key in design else ""
                    for key in decision["over"]
                ),
            )
        )
    return [a + b for a, b in zip(rows, _outcomes(decision, [*outcomes.values()]), strict=True)]


def alternatives(decision: DecisionView, *, with_changes: bool = True) -> Rows:
    named = decision["alternatives"]
    rows = [("Alternative", "Change"), *((each["name"], decision.design(each["design"]) or "none") for each in named)]
    probabilities = ["Probability of being best", *(digits.probability(each["probability_best"]) for each in named)]
    return [
        (*row[: 1 + with_changes], *outcome, *[probability] * decision.is_uncertain)
        for row, outcome, probability in zip(rows, _outcomes(decision, named), probabilities, strict=True)
    ]


def information(decision: DecisionView) -> Rows:
    def worth(each: Mapping[str, Any]) -> str:
        if abs(each["value"]) <= ERRORS * each["se"]:
            return "too little to tell" if each["se"] else "nothing"
        return f"{'minus ' * (each['value'] < 0)}{decision.difference(each['value'])}"

    found = decision["information"]
    rows = [(each["parameter"], worth(each)) for each in found["parameters"]]
    return [
        ("If this were known exactly", "Expected gain"),
        *rows,
        *[("All of them", worth(found["all"]))] * bool(rows[1:]),
    ]
