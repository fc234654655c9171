"""The checks and the groups of a result as text, which the terminal and the page share."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from bayesrel.checks.check import p_value_text
from bayesrel.report import digits
from bayesrel.report.words import figures
from bayesrel.report.words.figures import Figures
from bayesrel.results.record import CheckOutcome
from bayesrel.results.result import Result
from relmodels.distributions import FAMILIES

_QUESTIONS = {
    "trend": "Is the rate of {subject} steady?",
    "not_exponential": "Are the {subject} exponential?",
    "better_family": "Does the chosen family suit the {subject}?",
    "overdispersed": "Do the {subject} share one value?",
    "value_conflict": "Do the fixed values suit the {subject}?",
    "prior_conflict": "Does the prior agree with the data?",
    "prior_dominated": "Do the data outweigh the prior?",
}


class Finding(NamedTuple):
    check: CheckOutcome
    about: str
    question: str
    answer: str
    place: int  # among the result's checks


def findings(result: Result) -> list[Finding]:
    """The failed checks first."""
    found = []
    for place, check in sorted(enumerate(result.record.checks), key=lambda each: not each[1].failed):
        answer = "No" if check.failed else "Yes" if check.code == "prior_dominated" else "No sign against it"
        about = ", ".join(check.parameters) + (
            f" in {check.log}" if check.log and len(result.record.setting.logs) > 1 else ""
        )
        question = _QUESTIONS[check.code].format(subject=check.subject)
        if check.p_value is not None:
            answer += f" ({p_value_text(check.p_value)})"
        found.append(Finding(check, about, question, answer, place))
    return found


def family_rows(check: CheckOutcome) -> list[tuple[str, ...]]:
    """Under the header, each family that was compared, the best first."""
    fits = check.details.get("families", [])
    rows = [
        (
            FAMILIES[fit["dist"]].TITLE + " (assumed)" * (fit["dist"] == check.details["assumed"]),
            ", ".join(f"{key} {digits.number(value, 4)}" for key, value in fit["fields"].items()),
            f"{fit['log_likelihood']:,.1f}",
            f"{fit['aic'] - fits[0]['aic']:,.1f}",
        )
        for fit in fits
    ]
    return [("family", "fit", "log-likelihood", "AIC above the best"), *rows] if rows else []


def pooled(result: Result) -> Iterator[tuple[Figures, dict[str, Figures]]]:
    """Each pooled parameter, as a new group has it and as each group does."""
    for new in figures.parameters_of(result):
        own = {
            name: each.parameters[new.name]
            for name, each in result.record.groups.items()
            if new.name in each.parameters
        }
        if own:
            yield new, {name: replace(new, quantity=quantity) for name, quantity in own.items()}


def group_rows(result: Result) -> list[tuple[str, ...]]:
    """Under the header, each group's medians with their HPD intervals."""
    columns, measures = list(pooled(result)), figures.measures_of(result)

    def cell(each: Figures) -> str:
        return f"{each.text('bayes', 'median', like='hdi')} ({each.text('bayes', 'hdi')})"

    header = ("group", *(text for new, _ in columns for text in ("data", new.name)), *(each.name for each in measures))
    rows = [
        (
            name,
            *(
                text
                for new, own in columns
                for text in ((own[name].evidence, cell(own[name])) if name in own else ("no data", cell(new)))
            ),
            *(cell(replace(each, quantity=group.measures[each.name])) for each in measures),
        )
        for name, group in result.record.groups.items()
    ]
    new_group = ("a new group", *(text for new, _ in columns for text in ("", cell(new))), *map(cell, measures))
    return [header, *rows, new_group] if rows else []
