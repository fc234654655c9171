"""The tests of the model's assumptions."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from bayesrel.checks.check import FALSE_ALARMS, p_value_text
from bayesrel.report import digits
from bayesrel.report.blocks import (
    Block,
    Box,
    Details,
    Heading,
    Paragraph,
    Plot,
    Table,
    code,
)
from bayesrel.results.record import CheckOutcome
from bayesrel.results.result import Result
from relmodels.distributions import FAMILIES

_QUESTIONS = {
    "trend": "Is the rate of {subject} steady?",
    "not_exponential": "Are the {subject} exponential?",
    "better_family": "Does the chosen family suit the {subject} as well as any other?",
    "poor_fit": "Do the {subject} follow the fitted distribution?",
    "dependent_failures": "Are the {subject} down independently of each other?",
    "trend_misfit": "Do the events follow the fitted trend?",
    "overdispersed": "Do the {subject} share one value?",
    "value_conflict": "Do the fixed values suit the {subject}?",
    "prior_conflict": "Does the prior agree with the data?",
    "prior_dominated": "Do the data outweigh the prior?",
}


class _Finding(NamedTuple):
    check: CheckOutcome
    about: str
    question: str
    answer: str
    place: int  # among the result's checks

    @property
    def has_details(self) -> bool:
        """A check of a prior that passes has nothing to show."""
        return self.check.failed or self.check.subject != "prior"


def page(result: Result) -> Iterator[Block]:
    if not (findings := _findings(result)):
        return
    yield Heading("The checks")
    yield Paragraph(
        f"Where an assumption holds, its test gives a false alarm in at most about {digits.percent(FALSE_ALARMS)} of "
        "studies. With few data, a test can miss a real departure."
    )
    yield _table(findings)
    for each in (each for each in findings if each.has_details):
        shown = Box([*_plot(result, each), *_families(each.check)], "pair")
        if not shown.blocks:
            continue
        if each.check.failed:
            yield Box([Heading((code(each.about), f": {each.question} No."), 4), shown], "quantity")
        else:
            yield Details(f"{each.about}: {each.question} {each.answer}.", [shown], "quantity")


def terminal(result: Result) -> Iterator[Block]:
    if not (findings := [each for each in _findings(result) if each.has_details]):
        return
    yield Heading("Checks")
    yield _table(findings)
    for each in findings:
        if each.check.failed and each.check.details.get("families"):
            yield Heading(f"Families for the {each.check.subject} of {each.about}")
            yield from _families(each.check)


def _findings(result: Result) -> list[_Finding]:
    """The failed checks first."""
    found = []
    for place, check in sorted(enumerate(result.record.checks), key=lambda each: not each[1].failed):
        about = ", ".join(check.parameters)
        if check.log and len(result.record.setting.logs) > 1:
            about += f" in {check.log}"
        question = _QUESTIONS[check.code].format(subject=check.subject)
        found.append(_Finding(check, about, question, _answer(check), place))
    return found


def _answer(check: CheckOutcome) -> str:
    passed = "Yes" if check.code == "prior_dominated" else "No sign against it"
    answer = "No" if check.failed else passed
    return answer if check.p_value is None else f"{answer} ({p_value_text(check.p_value)})"


def _table(findings: Sequence[_Finding]) -> Table:
    rows = [(code(each.about), each.question, each.answer) for each in findings]
    failed = [place for place, each in enumerate(findings, 1) if each.check.failed]
    return Table([("About", "Question", "Answer"), *rows], failed)


def _plot(result: Result, finding: _Finding) -> Iterator[Plot]:
    from bayesrel.report.plots.checks import draw_check

    if picture := result.plot_data.pictures[finding.place]:
        draw = partial(draw_check, check=finding.check, picture=picture, unit=result.record.setting.time_unit)
        alt = f"The data beside what the model expects of them. {finding.question} {finding.answer}."
        yield Plot(f"check {finding.place}", draw, alt)


def _families(check: CheckOutcome) -> Iterator[Table]:
    """Each family that was compared, the best first."""
    if not (fits := check.details.get("families")):
        return
    rows = [
        (
            FAMILIES[fit["dist"]].TITLE + (" (assumed)" if fit["dist"] == check.details["assumed"] else ""),
            ", ".join(f"{key} {digits.number(value, 4)}" for key, value in fit["fields"].items()),
            f"{fit['log_likelihood']:,.1f}",
            f"{fit['aic'] - fits[0]['aic']:,.1f}",
        )
        for fit in fits
    ]
    yield Table([("family", "fit", "log-likelihood", "AIC above the best"), *rows])
