"""The report's first screen, for a reader who knows no statistics.

Its credible intervals are equal-tailed, since an availability's HPD interval misses mostly on the hopeful side.
"""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Literal, NamedTuple

from bayesrel.report import digits
from bayesrel.report.words import sentences
from bayesrel.report.words.quantities import QuantityView
from bayesrel.results.estimates import NextYear, TargetOutcome
from bayesrel.time_units import SECONDS, YEAR
from relmodels.measures import MAINTAINED, split_measure_key

# The least probability of meeting a target for each verdict, and the style that it is shown in.
_VERDICTS = (
    (0.95, "Very likely met", "good"),
    (0.8, "Likely met", "good"),
    (0.2, "Uncertain", "unsure"),
    (0.05, "Likely missed", "bad"),
    (0.0, "Very likely missed", "bad"),
)
_FAMILIAR = ("availability", "unavailability", "reliability")
_FINEST = Decimal("1e-9")
_MOST_TIMES = 2  # of one measure, besides those that have a target


class Answer(NamedTuple):
    title: str
    headline: str
    sentences: list[str]


class Verdict(NamedTuple):
    words: str
    style: str
    requirement: str
    sentence: str


def as_percent(text: str) -> str:
    """A probability or interval that `digits` wrote, in per cent with the same digits."""

    def one(end: str) -> str:
        if end.startswith("1 - ") or 0 < 1 - Decimal(end) < _FINEST:
            return "over 99.9999999%"
        return "under 0.0000001%" if 0 < Decimal(end) < _FINEST else f"{Decimal(end).scaleb(2):f}%"

    return digits.span([one(end) for end in text.split(" to ")])


def percent_from(shortfall: float) -> str:
    """One minus a value, to two digits of the nearer end of its range."""
    if shortfall > 0.9999:
        return "under 0.01%"
    return as_percent(digits.near_one(shortfall, 2) if shortfall < 0.1 else digits.number(1 - shortfall, 2))


def name_of(measure: QuantityView) -> str:
    name, meaning = split_measure_key(measure.name)[0], sentences.meaning(measure)
    return f"{name} ({meaning})" if name in _FAMILIAR else meaning or name.replace("_", " ")


def headline_measures(measures: Sequence[QuantityView], targets: Sequence[TargetOutcome]) -> list[QuantityView]:
    """Of one that is asked for at many times, the first, the last and those with a target. The rest follow later.

    So does one with no maintenance, beside its twin under the policy.
    """
    by_name: dict[str, list[str]] = {}
    for each in measures:
        by_name.setdefault(split_measure_key(each.name)[0], []).append(each.name)
    hidden = {key for keys in by_name.values() if len(keys) > _MOST_TIMES for key in keys[1:-1]}
    hidden |= {each.name.removeprefix(MAINTAINED) for each in measures if each.name.startswith(MAINTAINED)}
    return [each for each in measures if each.name not in hidden - {target["measure"] for target in targets}]


def expert_ranges(measure: QuantityView, parameters: Sequence[QuantityView]) -> str:
    """Whose ranges the fuzzy estimates come from; nothing where all were made from posteriors."""
    own = [
        each.estimates["fuzzy"] for each in parameters if each.name in measure.estimates["fuzzy"].get("lower_at", ())
    ]
    if not any(stated := [fuzzy["trapezoid"] or "memberships" in fuzzy for fuzzy in own]):
        return ""
    return "the expert’s ranges" if all(stated) else "the ranges from the expert and the data"


def _amount(measure: QuantityView, method: str, key: str, like: str | None = None) -> str:
    text = measure.text(method, key, like=like)
    return as_percent(text) if measure.estimates["unit"] == "probability" else f"{text} {measure.unit}".rstrip()


def downtime(shares: Sequence[float] | None, least: int = 2) -> str:
    """In hours wherever those read well, so that the numbers on one screen can be compared."""
    seconds = sorted(share * YEAR for share in shares or ())
    hours = [each / SECONDS["hour"] for each in seconds]
    if hours[-1] < 0.5 or hours[0] < digits.NEGLIGIBLE * hours[-1]:
        return f"{digits.duration(seconds)} of downtime a year"
    precision = max(
        digits.digits_to_part(hours if hours[0] != hours[-1] else None, least=2), least, 3 * (hours[-1] >= 100)
    )
    return f"{digits.span([digits.stated(each, precision) for each in hours])} hours of downtime a year"


def _shares_down(measure: QuantityView, method: str, key: str) -> list[float] | None:
    return measure.shortfalls(method, key) if measure.time_share == "up" else measure.values(method, key)


def _with_downtime(measure: QuantityView, method: str, key: str) -> str:
    amount = _amount(measure, method, key)
    return f"{amount} ({downtime(_shares_down(measure, method, key))})" if measure.time_share else amount


def answer(measure: QuantityView, *, expert: str) -> Answer:
    bayes, name = measure.estimates["bayes"], name_of(measure)
    title = name[:1].upper() + name[1:]
    if math.isinf(bayes["eti"][0]):
        return Answer(title, "Infinite", ["Under this model it never ends, or takes too long for any number to hold."])

    # Where huge times cannot be ruled out, the median says more about the prior than the data: lead with the limit.
    open_ended = measure.estimates["unit"] == "time" and bayes["mean"] is None
    if not open_ended:
        lead, value, side = "median", bayes["median"], ""
    elif measure.shorter_is_better:
        lead, value, side = "upper_limit", bayes["upper_limit"], "most"
    else:
        lead, value, side = "lower_limit", bayes["lower_limit"], "least"
    headline, said = _amount(measure, "bayes", lead, like="eti"), []
    if measure.time_share:
        said.append(f"That is a long-run average of {downtime(_shares_down(measure, 'bayes', lead))}.")
    elif measure.estimates["unit"] == "time" and (natural := digits.restated(value, measure.time_unit)):
        said.append(f"That is {natural}.")

    if open_ended:
        headline = f"At {side} {headline}"
        said.append(f"This holds with a {measure.level} chance (a one-sided credible limit).")
        said.append("Far longer times cannot be ruled out.")
    elif measure.varies("bayes", "eti"):
        headline = f"About {headline}"
        said.append(
            f"With a {measure.level} chance (credible interval) it is {_with_downtime(measure, 'bayes', 'eti')}."
        )
    else:
        said.append("The values given leave it no range.")
    if measure.has_textbook:
        textbook = _amount(measure, "textbook", "eti")
        said.append(f"That allows for data that vary more than the model expects; the textbook range is {textbook}.")
    if "observed" in measure.estimates:
        said.append(f"The log itself shows {_amount(measure, 'observed', 'value')}.")
    if "fleet_average" in measure.estimates:
        average, ends = _with_downtime(measure, "fleet_average", "median"), _amount(measure, "fleet_average", "eti")
        said.append(f"The known groups together average {average}, with a range of {ends}.")
    if expert and measure.varies("fuzzy", "support"):
        said.append(f"The extremes of {expert} (fuzzy support) give {_with_downtime(measure, 'fuzzy', 'support')}.")
    return Answer(title, headline, said)


def requirement(target: TargetOutcome, measure: QuantityView) -> str:
    def limit(side: Literal["min", "max"]) -> str:
        value, words = target[side], "at least" if side == "min" else "at most"
        if measure.estimates["unit"] != "probability":
            return f"{words} {digits.stated(value, 15)} {measure.unit}".rstrip()
        text = f"{words} {Decimal(repr(value)).scaleb(2).normalize():f}%"
        if (side, measure.time_share) in (("min", "up"), ("max", "down")) and 0 < value < 1:
            text += f", or at most {downtime([1 - value if side == 'min' else value], 3)} on average"
        return text

    name = measure.name if measure.name in _FAMILIAR else name_of(measure)
    sides: tuple[Literal["min", "max"], ...] = ("min", "max")
    return f"{name} {' and '.join(limit(side) for side in sides if side in target)}"


def verdict(target: TargetOutcome, measure: QuantityView, *, expert: str, today: float | None = None) -> Verdict:
    """`today` is the probability under the present design, where the measure is of another."""
    words, style = next((words, style) for least, words, style in _VERDICTS if target["probability"] >= least)
    when = " in the long run" if measure.time_share else ""
    said = [f"The chance that it is met{when} is {digits.probability(target['probability'])}."]
    if not measure.varies("bayes", "eti") and target["probability"] in (0, 1):
        words, style = ("Met", "good") if target["probability"] else ("Missed", "bad")
        said = [f"It is {words.lower()}{when} at the values given."]
    if today is not None and today != target["probability"]:
        is_certain = not measure.varies("bayes", "eti") and today in (0, 1)
        outcome = "met" if today else "missed"
        said.append(f"As things are, it is {outcome if is_certain else digits.probability(today)}.")
    # One method's confidence is no verdict where the other speaks against it.
    at_odds = (style == "good" and target["possibility"] < 1) or (style == "bad" and target["necessity"] > 0)
    if expert and at_odds:
        words, style = "The two analyses disagree", "unsure"
    if expert:
        said.append(f"Within {expert}, {_reach(target)}.")
    if "lower_probability" in target:
        bounds = sentences.hybrid_probability(target)
        said.append(f"Allowing for all that the expert leaves open, the chance (hybrid probability) is {bounds}.")
    if "next_year" in target:
        said.append(_single_year(target["next_year"], measure))
    elif measure.time_share:
        said.append("A single year can be much better or worse.")
    return Verdict(words, style, requirement(target, measure), " ".join(said))


def _single_year(year: NextYear, measure: QuantityView) -> str:
    chance = digits.probability(year["probability"])
    text = f"Single years vary. For any one unit or system, the chance of meeting it next year is {chance}"
    if year["downtime"] is None or not measure.time_unit.seconds:
        return f"{text}."
    hours = [each * measure.time_unit.seconds / SECONDS["hour"] for each in year["downtime"]["eti"]]
    ends = digits.span([digits.stated(each, 3 if each >= 100 else 2) for each in hours])
    return f"{text}, with {ends} hours of downtime ({measure.level} prediction interval)."


def _reach(target: TargetOutcome) -> str:
    if target["necessity"] >= 1:
        return "it is always met"
    if target["necessity"] > 0:
        return "it is met at the most plausible values, but not at all of the others"
    if target["possibility"] >= 1:
        return "it is met at some of the most plausible values and missed at others"
    return "it is met only at less plausible values" if target["possibility"] > 0 else "it is never met"
