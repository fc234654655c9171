"""Phrases about a measure, a target or a log, which the terminal and the page share."""

import re

from bayesrel.forecast.records import PeriodTarget
from bayesrel.report import digits
from bayesrel.report.words.quantities import QuantityView
from bayesrel.results.estimates import TargetOutcome
from relmodels.measures import Conditions, split_measure_key


def meaning(measure: QuantityView) -> str:
    """With its argument filled in."""
    t, text, unit = split_measure_key(measure.name)[1], measure.estimates["meaning"], measure.time_unit
    if t is None:
        return text
    if measure.t_is_share:
        return text.replace("a share t", f"a share of {digits.percent(t)}")
    time = f"{digits.stated(t)} {unit.word if t == unit.multiplier == 1 else unit.many}"
    filled, count = re.subn(r"\b(?:time )?t\b", lambda _: time, text, count=1)
    return filled if count else f"{text} {time}"


def title(measure: QuantityView) -> str:
    """A measure's name, and its meaning."""
    name = Conditions.of(measure.name).base
    words = " ".join("MTTF" if word == "mttf" else word for word in name.split("_"))
    return f"{words[:1].upper()}{words[1:]}: {meaning(measure)}"


def hybrid_probability(target: TargetOutcome) -> str:
    return digits.span(
        [digits.probability(target["lower_probability"]), digits.probability(target["upper_probability"])]
    )


def target_text(target: TargetOutcome | PeriodTarget) -> str:
    limits = []
    if "min" in target:
        limits.append(f"at least {target['min']:,.15g}")
    if "max" in target:
        limits.append(f"at most {target['max']:,.15g}")
    return f"{target['measure']} {' and '.join(limits)}"
