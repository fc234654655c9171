"""Phrases about a measure, a target or a log, which the terminal and the page share."""

import re
from collections.abc import Mapping
from typing import Any

from bayesrel.notes import plural
from bayesrel.report import digits
from bayesrel.report.words.figures import Figures
from bayesrel.time_units import TimeUnit
from relmodels.measures import split_measure_key


def meaning(measure: Figures) -> str:
    """With its argument filled in."""
    t, text, unit = split_measure_key(measure.name)[1], measure["meaning"], measure.time_unit
    if t is None:
        return text
    if measure.t_is_share:
        return text.replace("a share t", f"a share of {digits.percent(t)}")
    time = f"{digits.stated(t)} {unit.word if t == unit.multiplier == 1 else unit.many}"
    filled, count = re.subn(r"\b(?:time )?t\b", lambda _: time, text, count=1)
    return filled if count else f"{text} {time}"


def title(measure: Figures) -> str:
    """A measure's name, and its meaning."""
    name = split_measure_key(measure.name)[0]
    words = "MTTF" if name == "mttf" else name.replace("_", " ")
    return f"{words[:1].upper()}{words[1:]}: {meaning(measure)}"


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
