"""A fleet's estimates as text, which the terminal and the page share."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from bayesrel.diagnostics import Diagnostic, warning
from bayesrel.fleet.group_results import estimates_of
from bayesrel.fleet.result import choice, target_name, warning_codes
from bayesrel.report import digits
from bayesrel.time_units import TimeUnit
from bayesrel.wording import plural
from relmodels.errors import listing, quote

type Content = Mapping[str, Any]

_LAST = {"best value": 1, "warnings": 2}

LEGEND = (
    '"pooled" leans on the other groups where a group\'s own data are few (partial pooling), and sets the rank. '
    '"could be" is the credible interval of the true rank: within it, the data do not settle the order. The other '
    "estimates are from each group's own rows alone."
)


def heading(content: Content) -> str:
    first = "lowest" if content["order"] == "ascending" else "highest"
    return (
        f"{plural(len(content['groups']), 'group')} by {content['by']}, ranked by {content['rank_by']}, {first} first"
    )


def meaning(content: Content) -> str:
    level, unit = digits.percent(content["interval"]), content["time_unit"]
    timed = f" The unit of time is {quote(unit)}." if unit != str(TimeUnit()) else ""
    return f"Each estimate is a posterior median with its {level} equal-tailed credible interval.{timed}"


def estimate_text(estimates: Content) -> str:
    """A median and its interval. A probability near 1 keeps the digits of what it lacks."""
    if not (bayes := estimates.get("bayes")):
        return ""
    values = [float("inf") if each is None else each for each in (bayes["median"], *bayes["eti"])]
    texts = digits.numbers(values, digits.digits_to_part(values[1:]))
    if estimates["unit"] == "probability":
        other = estimates.get("complement", {}).get("bayes")
        lacking = [other["median"], *other["eti"][::-1]] if other else [1 - each for each in values]
        close = digits.digits_to_part(lacking[1:], least=2)
        texts = [digits.near_one(gap, close) if gap < 0.1 else text for text, gap in zip(texts, lacking, strict=True)]
    return texts[0] if texts[1] == texts[2] else f"{texts[0]} ({digits.span(texts[1:])})"


def _events(result: Content, names: Sequence[str]) -> str:
    found = [(estimates_of(result, name).get("evidence") or {}).get("events") for name in names]
    return ", ".join("-" if each is None else f"{each:,.0f}" for each in found)


def counted(content: Content) -> list[str]:
    """The parameters for which any group has a count of events; of a distribution's fields, only the first."""
    names: dict[str, str] = {}
    for group in content["groups"]:
        for name, estimates in group["result"]["parameters"].items():
            if "events" in (estimates.get("evidence") or {}):
                names.setdefault(_without_field(name), name)
    return list(names.values())


def _without_field(name: str) -> str:
    """``lifetime.shape`` is of ``lifetime``. A dot within a label in brackets parts nothing."""
    return re.sub(r"\.\w+(\[\d+\])?$", "", name)


def events_meaning(content: Content) -> str:
    names = [_without_field(name) for name in counted(content)]
    return f'"events" are those seen for {", ".join(names)}.' if names else ""


def _decision(result: Content) -> dict[str, str]:
    cells = choice(result["decision"]) if result.get("decision") else {}
    return {column: _cell_text(cell) for column, cell in cells.items()}


def _cell_text(cell: object) -> str:
    if cell is None:
        return "none feasible"
    return digits.stated(cell, 4) if isinstance(cell, float) else str(cell)


def ranked_rows(content: Content, names: Sequence[str], *, codes: bool) -> list[list[str]]:
    """The headers and a row a group, with the quantities in `names`. Warnings show their `codes`, or their count."""
    events, rows = counted(content), []
    for group in content["groups"]:
        result, warnings = group["result"], warning_codes(group["result"])
        ranks = digits.span([f"{each:,}" for each in group["rank_range"]])
        row = {"rank": f"{group['rank']:,}", "group": group["group"], "could be": ranks}
        row["pooled"] = estimate_text(group["pooled"])
        row |= {"events": _events(result, events)} if events else {}
        row |= {f"{name} ": estimate_text(estimates_of(result, name)) for name in names}
        row |= {target_name(target): digits.probability(target["probability"]) for target in result["targets"]}
        rows.append(row | _decision(result) | {"warnings": ", ".join(warnings) if codes else str(len(warnings) or "")})
    headers = sorted(dict.fromkeys(header for row in rows for header in row), key=lambda each: _LAST.get(each, 0))
    return [[header.strip() for header in headers], *([row.get(header, "") for header in headers] for row in rows)]


def parameter_rows(content: Content, names: Sequence[str]) -> list[list[str]]:
    rows = [
        [each["group"], *(estimate_text(estimates_of(each["result"], n)) for n in names)] for each in content["groups"]
    ]
    return [["group", *names], *rows]


def warnings_of_groups(content: Content) -> list[Diagnostic]:
    """One for each code: which groups have it, and its message in the first of them."""
    found: dict[str, dict[str, str]] = {}
    for group in content["groups"]:
        for note in group["result"]["notes"]:
            if note["level"] == "warning":
                found.setdefault(note["code"], {}).setdefault(group["group"], note["message"])
    notes = []
    for code, messages in found.items():
        (first, message), everywhere = next(iter(messages.items())), len(messages) == len(content["groups"]) > 1
        where = "every group" if everywhere else listing(messages)
        example = f". In {quote(first)}" if len({*messages.values()}) > 1 else ""
        notes.append(warning(code, f"{code} in {where}{example}: {message}"))
    return notes
