"""A decision in words, for a reader who knows no statistics."""

import math
from typing import NamedTuple, cast

from bayesrel.decisions.records import CurrentRecord, Design, LimitRecord, OutcomeRecord
from bayesrel.report import digits
from bayesrel.report.words import plain
from bayesrel.report.words.decision_view import ERRORS, DecisionView

DESCRIBED = {"best": "With the recommended choice:", "current": "As things are:", "closest": "With the closest choice:"}

_JUDGED = {
    "plug_in": ", judged at the point estimates",
    "fuzzy": ", judged by the fuzzy ranking",
    "worst_case": ", judged in the worst case",
}
_METHODS = {
    "gradients": "a screen of the bounds, and gradient searches from its best points",
    "enumeration": "trying every valid structure",
    "dynamic_programming": "dynamic programming over the subsystems",
    "local_search": "a local search among the structures",
    "pso": "a particle swarm",
    "tlbo": "teaching-learning-based optimisation",
    "alternatives": "comparing the named alternatives",
}
_WORTH_TELLING = 0.001  # of the objective


class Action(NamedTuple):
    style: str
    words: str
    headline: str
    sentences: list[str]


def question(decision: DecisionView) -> str:
    """The objective and its constraints, as a noun phrase."""
    name, criterion, chosen = decision.name(decision.record["objective"]), decision.record["criterion"], decision.chosen
    if criterion == "expected" and chosen["eti"][0] != chosen["eti"][1] and not name.startswith("expected"):
        name = f"{'median' if chosen['mean'] is None else 'expected'} {name}"
    limits = " and ".join(_constraint(decision, each) for each in decision.record["constraints"])
    aim = f"the {'lowest' if decision.record['sense'] == 'min' else 'highest'} {name}" + (
        f" with {limits}" if limits else ""
    )
    return aim + _JUDGED.get(criterion, "") if decision.is_uncertain else aim


def _constraint(decision: DecisionView, constraint: LimitRecord) -> str:
    key = constraint["measure"]

    def limit(value: float) -> str:
        if decision.is_probability(key):
            return plain.as_percent(repr(value).removesuffix(".0"))
        return f"{digits.stated(value, 12)} {decision.unit(key)}".rstrip()

    sides = {"at least": constraint.get("min"), "at most": constraint.get("max")}
    limits = " and ".join(f"{words} {limit(value)}" for words, value in sides.items() if value is not None)
    probability = (
        constraint.get("probability") if decision.record["criterion"] == "expected" and decision.is_uncertain else None
    )
    return f"{decision.name(key)} {limits}" + (f" ({digits.percent(probability)} sure)" if probability else "")


def action(decision: DecisionView) -> Action:
    chosen, current = decision.chosen, decision.record.get("current")
    named = decision.record.get("alternatives", [])  # the best first
    if decision.record["best"] is None:
        among = "within the bounds given" if decision.record["over"] else "among the alternatives"
        closest = decision.design(chosen["design"]) if decision.record["over"] else f"“{named[0]['name']}”"
        said = [
            f"The aim was {question(decision)}.",
            f"The closest is {closest}, where {_shortfall(decision, chosen)}.",
        ]
        return Action("bad", "Nothing meets the requirements", f"no choice {among} does", said)
    is_kept = not chosen["design"] or bool(current and current["design"] == chosen["design"])
    if decision.record["over"]:
        headline = _changes(decision, current["design"] if current else None)
    else:
        headline = "change nothing" if is_kept else named[0]["name"]
    said = [f"This gives {question(decision)}: {_about(decision, chosen)}."]
    if current and not is_kept:
        said += _against_today(decision, current)
    if not decision.record["over"] and decision.is_uncertain and named[1:]:
        probability = digits.probability(named[0]["probability_best"])
        said.append(f"The chance that it turns out the best of those compared is {probability}.")
    if ranges := [
        f"{decision.name(key)} {text}" for key in decision.record["over"] if (text := decision.near_best(key))
    ]:
        said.append(
            f"Nearly as good, within {digits.percent(decision.record['near_best_tolerance'])}: {'; or '.join(ranges)}."
        )
    return Action("good", "Recommended", headline, said + _better_named(decision) + _worth_knowing(decision))


def _changes(decision: DecisionView, today: Design | None) -> str:
    parts = []
    for key, value in (decision.record["best"] or {}).items():
        name, new = decision.name(key), decision.value(key, value, decision.record["near_best"].get(key))
        if today and today[key] == value:
            parts.append(f"keep the {name} at {new}")
        else:
            parts.append(f"set the {name} to {new}" + (f" (now {decision.value(key, today[key])})" if today else ""))
    return ", and ".join(parts)


def _about(decision: DecisionView, outcome: OutcomeRecord) -> str:
    is_spread, is_worst = outcome["eti"][0] != outcome["eti"][1], decision.record["criterion"] == "worst_case"
    value = cast("float", decision.record["value"]) if is_worst else decision.centre(outcome)
    if decision.record["objective"] in outcome["design"]:
        return decision.value(
            decision.record["objective"], value, decision.record["near_best"].get(decision.record["objective"])
        )
    is_mean = is_spread and not is_worst and outcome["mean"] is not None
    amount = decision.amount(decision.record["objective"], [value], 3 if is_spread else 5)
    if is_mean:
        return f"about {amount} on average"
    return f"about {amount}" if is_spread else amount


def _shortfall(decision: DecisionView, outcome: OutcomeRecord) -> str:
    said = []
    for asked, found in zip(decision.record["constraints"], outcome["constraints"], strict=True):
        name = decision.name(asked["measure"])
        if not found["met"] and "probability" in asked and found["eti"][0] != found["eti"][1]:
            said.append(f"the chance that {name} keeps to its limit is {digits.probability(found['probability'])}")
        elif not found["met"]:
            said.append(f"{name} is about {decision.amount(asked['measure'], [decision.centre(found)])}")
    return " and ".join(said) or "the limits are missed at some of the values that the ranges allow"


def _against_today(decision: DecisionView, current: CurrentRecord) -> list[str]:
    key, gain, today = decision.record["objective"], decision.centre(current["gain"]), decision.centre(current)
    said = [] if current["feasible"] else [f"As things are, {_shortfall(decision, current)}."]
    if key in decision.measures and gain and math.isfinite(gain):
        share = abs(gain / today) if today and not decision.is_probability(key) else 0
        size = ("about " if decision.is_uncertain else "") + decision.difference(gain)
        size += f" ({digits.stated(100 * share, 2)}%)" if share > 1e-4 else ""
        is_lower = (gain > 0) == (decision.record["sense"] == "min")
        if decision.measures[key].time_share:
            said.append(
                f"The choice {'saves' if is_lower == (decision.measures[key].time_share == 'down') else 'adds'} {size}."
            )
        else:
            said.append(f"The choice {'lowers' if is_lower else 'raises'} the {decision.name(key)} by {size}.")
    return said


def _better_named(decision: DecisionView) -> list[str]:
    """An alternative can lie outside the bounds of the search."""
    top = next(iter(decision.record.get("alternatives", [])), None)
    sign = 1 if decision.record["sense"] == "min" else -1
    if not (decision.record["over"] and top and top["admissible"]):
        return []
    gain = sign * (cast("float", decision.record["value"]) - top["value"])
    size = (
        min(top["value"], 1 - top["value"]) if decision.is_probability(decision.record["objective"]) else top["value"]
    )
    if not gain > _WORTH_TELLING * abs(size):
        return []
    return [f"Outside these choices, “{top['name']}” is better still, by about {decision.worth(gain)}."]


def _worth_knowing(decision: DecisionView) -> list[str]:
    information = decision.record.get("information")
    parameters = information["parameters"] if information else []
    centre = decision.centre(decision.chosen)
    size = min(centre, 1 - centre) if decision.is_probability(decision.record["objective"]) else abs(centre)
    top = max(parameters, key=lambda each: each["value"], default=None)
    if not top or top["value"] <= max(ERRORS * top["se"], _WORTH_TELLING * size):
        return []
    return [
        f"What to measure next: the {decision.name(top['parameter'])}. Knowing it exactly would be worth about "
        f"{decision.worth(top['value'])}."
    ]


def how(decision: DecisionView) -> str:
    bounds = [
        f"{decision.name(key)} "
        + (
            f"among {', '.join(map(str, ends))}"
            if isinstance(ends[0], str | bool)
            else f"from {digits.stated(ends[0])} to {decision.value(key, ends[1])}"
        )
        for key, ends in decision.record["over"].items()
    ]
    over = f", over {' and '.join(bounds)}" if bounds else ""
    return f"The aim is {question(decision)}{over}. It was sought by {_METHODS[decision.record['method']]}."


def on_plugging_in(decision: DecisionView) -> str:
    """What choosing on point estimates would have cost."""
    naive, chosen = decision.record["choices"].get("plug_in"), decision.chosen
    if not (naive and decision.is_uncertain and chosen["admissible"]) or naive is chosen:
        return ""
    if naive["design"] == chosen["design"]:
        return "Point estimates would have led to the same choice."
    said = f"Point estimates would have led to {decision.design(naive['design'])}"
    if not naive["feasible"]:
        return f"{said}, where {_shortfall(decision, naive)}."
    if decision.record["criterion"] == "expected" and (regret := naive["regret"] or 0) > 0:
        return f"{said}, which would have cost {decision.worth(regret)} on average."
    return f"{said}."
