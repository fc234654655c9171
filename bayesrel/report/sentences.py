"""The answer in plain words, for a reader who knows no statistics."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from bayesrel.notes import plural
from bayesrel.report import digits, figures
from bayesrel.report.figures import Figures
from bayesrel.time_units import TimeUnit
from relmodels.measures import split_measure_key

# The least probability of meeting a target for each verdict, and the style that it is shown in.
_VERDICTS = (
    (0.95, "Very likely met", "good"),
    (0.8, "Likely met", "good"),
    (0.2, "Uncertain", "unsure"),
    (0.05, "Likely missed", "bad"),
    (0.0, "Very likely missed", "bad"),
)


class Answer(NamedTuple):
    title: str
    headline: str
    sentences: list[str]


class Verdict(NamedTuple):
    words: str
    style: str
    requirement: str
    sentence: str


def title(measure: Figures) -> str:
    """A measure's name, and its meaning with the argument filled in."""
    (name, t), text = split_measure_key(measure.name), measure["meaning"]
    if t is not None and measure.t_is_share:
        text = text.replace("a share t", f"a share of {digits.percent(t)}")
    elif t is not None:
        unit = measure.time_unit
        word = unit.word if t == unit.multiplier == 1 else unit.many
        text = f"{text.removesuffix(' time t').removesuffix(' t')} {digits.stated(t)} {word}"
    words = "MTTF" if name == "mttf" else name.replace("_", " ")
    return f"{words[:1].upper()}{words[1:]}: {text}"


def answer(measure: Figures) -> Answer:
    bayes, unit = measure["bayes"], f" {measure.unit}" if measure.unit else ""
    if math.isinf(bayes["eti"][0]):
        return Answer(
            title(measure), "Infinite", ["Under this model it never ends, or takes too long for any number to hold."]
        )

    def amount(method: str, key: str) -> str:
        text, downtime = measure.text(method, key) + unit, measure.downtime(method, key)
        return f"{text} ({downtime} of downtime a year)" if downtime else text

    # Where huge times cannot be ruled out, the median says more about the prior than the data: lead with the limit.
    open_ended = measure["unit"] == "time" and bayes["mean"] is None
    limit, side = ("upper_limit", "most") if measure.shorter_is_better else ("lower_limit", "least")
    lead = limit if open_ended else "median"
    headline, sentences = measure.text("bayes", lead, like="hdi") + unit, []
    if measure.time_share:
        sentences.append(f"That is {measure.downtime('bayes', lead)} of downtime a year.")
    elif measure["unit"] == "time" and (natural := digits.restated(bayes[lead], measure.time_unit)):
        sentences.append(f"That is {natural}.")

    if open_ended:
        headline = f"At {side} {headline}"
        sentences.append(f"This holds with {measure.level} probability. Far longer times cannot be ruled out.")
        sentences.append(f"It is as likely to be above {amount('bayes', 'median')} as below.")
    elif measure.varies("bayes", "eti"):
        headline = f"About {headline}"
        sentences.append(f"With {measure.level} probability it is in the range {amount('bayes', 'hdi')}.")
        if measure["unit"] == "time":
            sentences.append(f"With the same probability it is at {side} {amount('bayes', limit)}.")
    else:
        sentences.append("The Bayesian analysis gives it no spread.")
    if measure.varies("fuzzy", "support"):
        sentences.append(
            f"The fuzzy analysis finds {measure.text('fuzzy', 'core')}{unit} fully plausible, and nothing outside "
            f"{amount('fuzzy', 'support')}."
        )
    return Answer(title(measure), headline, sentences)


def verdict(target: Mapping[str, Any], measure: Figures) -> Verdict:
    words, style = next((words, style) for least, words, style in _VERDICTS if target["probability"] >= least)
    if target["necessity"] >= 1:
        fuzzy = "every value that the fuzzy analysis allows meets it"
    elif target["necessity"] > 0:
        fuzzy = "the fully plausible fuzzy values all meet it, but some less plausible ones do not"
    elif target["possibility"] >= 1:
        fuzzy = "some fully plausible fuzzy values meet it and others do not"
    elif target["possibility"] > 0:
        fuzzy = "only some of the less plausible fuzzy values meet it"
    else:
        fuzzy = "no value that the fuzzy analysis allows meets it"
    bayes = f"The probability that it is met is {digits.chance(target['probability'])}."
    if not measure.varies("bayes", "eti") and target["probability"] in (0, 1):
        words, style = ("Met", "good") if target["probability"] else ("Missed", "bad")
        bayes = f"It is {words.lower()} at the values that the Bayesian analysis takes, which leave it no spread."
    # One method's confidence is no verdict where the other speaks against it.
    if (style == "good" and target["possibility"] < 1) or (style == "bad" and target["necessity"] > 0):
        words, style = "The two analyses disagree", "unsure"
    degrees = ", ".join(f"{key} {digits.degree(target[key])}" for key in ("possibility", "necessity"))
    sentence = f"{bayes} {fuzzy.capitalize()} ({degrees})."
    if "lower_probability" in target:
        sentence += (
            f" The hybrid analysis, which leaves some ranges fuzzy, puts the probability at {hybrid_chance(target)}."
        )
    return Verdict(words, style, figures.requirement(target), sentence)


def hybrid_chance(target: Mapping[str, Any]) -> str:
    return digits.span([digits.chance(target[f"{side}_probability"]) for side in ("lower", "upper")])


def log_account(facts: Mapping[str, Any], unit: TimeUnit) -> str:
    """What became of a log's rows."""
    rows = facts["rows"]
    fates = {
        "used": "used",
        "filtered": "filtered out",
        "skipped": "skipped as impossible",
        "outside_window": "outside the window",
        "age_unknown": "at an unknown age",
        "still_failed": "of a unit still failed",
        "joined": "of those used joined to others",
        "identical": "of those used identical to an earlier one",
    }
    text = f"{plural(rows['read'], 'row')} read: " + ", ".join(
        f"{rows[key]:,} {words}" for key, words in fates.items() if rows.get(key) or key == "used"
    )
    if "outages" in facts:
        watched, down = (f"{digits.stated(facts[key])} {unit.many}" for key in ("window_length", "downtime"))
        text += f". {plural(facts['outages'], 'outage')} among {plural(facts['fleet_size'], 'unit')}"
        text += f" watched for {watched}, with {down} down"
    elif "events" in facts:
        text += f". {plural(facts['events'], 'event')} among {plural(facts['fleet_size'], 'unit')}"
    elif "inspections" in facts:
        text += f". {plural(facts['inspections'], 'result')}, of which {facts['failures']:,} led to a repair"
    elif "observed" in facts:
        how = "continuously" if facts["observed"] == "continuous" else "at visits"
        text += f". {plural(facts['moves'], 'change')} of state among {plural(facts['units'], 'unit')}, seen {how}"
        text += f" over {digits.stated(facts['watched'])} {unit.many} in all"
    elif facts.get("intervals"):
        text += f". {facts['intervals']:,} ended between two limits, and {facts['censored']:,} had not ended"
    elif facts.get("censored") or facts.get("late_entries"):
        text += f". {facts['censored']:,} had not ended, and {facts['late_entries']:,} were watched from a later age"
    columns = ", ".join(f'"{header}" as {role}' for role, header in facts["columns"].items())
    return f"{text}. Columns: {columns}."
