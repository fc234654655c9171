"""The first screen. It is for a manager, so it uses everyday words and gives the term in brackets."""

from collections.abc import Iterator, Sequence

from bayesrel.report import digits
from bayesrel.report.blocks import (
    Block,
    Box,
    Contents,
    Details,
    Heading,
    Items,
    Link,
    Paragraph,
    Span,
)
from bayesrel.report.words import (
    comparison,
    decision_words,
    forecast_words,
    plain,
)
from bayesrel.report.words.decision_view import DecisionView
from bayesrel.report.words.plain_warnings import plain_warnings
from bayesrel.report.words.quantities import QuantityView, measures_of, parameters_of
from bayesrel.results.result import Result
from bayesrel.wording import plural

_SIGNS = {"good": "✓", "bad": "✕", "unsure": "?"}


def page(result: Result) -> Iterator[Block]:
    yield Box(list(_answer(result)), anchor="answer")
    yield Contents()


def _answer(result: Result) -> Iterator[Block]:
    record, measures, parameters = result.record, measures_of(result), parameters_of(result)
    expert = {each.name: plain.expert_ranges(each, parameters) for each in measures}
    headline, decision = plain.headline_measures(measures, record.targets), DecisionView.of(result)
    if headline or decision or record.forecast or any(note.level == "warning" for note in result.notes):
        yield Heading("The answer", 2)
    if record.groups and headline:
        lead = "This is for a new group, of which nothing is known yet. "
        yield Paragraph((lead, Link("Each known group", "groups"), " has its own results."))
    if decision:
        action = decision_words.action(decision)
        said = [Paragraph(f"{action.words}: {action.headline}", "headline"), *map(Paragraph, action.sentences)]
        yield Box(said, f"verdict action {action.style}")
        if headline:
            yield Paragraph(decision_words.DESCRIBED[decision.record["describes"]], "soft")
    yield from _verdicts(result, measures, expert)
    yield from _disagreement(measures)
    if cautions := plain_warnings(result.notes):
        pointer = Paragraph((Link("The warnings in full", "warnings"), " say what to do about each."), "small")
        yield Box([Heading("Before you rely on this"), Items(cautions), pointer], "warnings")
    answers = [*_forecast(result), *(plain.answer(each, expert=expert[each.name]) for each in headline)]
    yield Box([_card(each) for each in answers], "cards")


def _forecast(result: Result) -> Iterator[plain.Answer]:
    if forecast := result.record.forecast:
        unit, level = result.record.setting.time_unit, digits.percent(result.record.setting.interval)
        said = [
            forecast_words.failures(forecast, level),
            forecast_words.spares(forecast, unit),
            forecast_words.downtime(forecast, unit),
        ]
        headline = f"About {plural(round(forecast['failures']['median']), 'failure')}"
        yield plain.Answer(f"Forecast for {forecast_words.subject(forecast, unit)}", headline, [*filter(None, said)])


def _card(answer: plain.Answer) -> Block:
    return Box(
        [Heading(answer.title), Paragraph(answer.headline, "headline"), *map(Paragraph, answer.sentences)], "card"
    )


def _lead(sign: str, words: str, subject: str) -> Block:
    return Paragraph((Span(sign, "sign"), " ", Span(f"{words}:", "strong"), f" {subject}"))


def _verdicts(result: Result, measures: Sequence[QuantityView], expert: dict[str, str]) -> Iterator[Block]:
    """Where the measures are of another design than the present one, each target is told for both."""
    decision, by_name = result.record.decision or {}, {each.name: each for each in measures}
    today = decision["current"]["targets"] if "current" in decision and decision["describes"] != "current" else None
    for place, target in enumerate(result.record.targets):
        name = target["measure"]
        verdict = plain.verdict(target, by_name[name], expert=expert[name], today=today[place] if today else None)
        lead = _lead(_SIGNS[verdict.style], verdict.words, verdict.requirement)
        yield Box([lead, Paragraph(verdict.sentence)], f"verdict {verdict.style}")


def _disagreement(measures: Sequence[QuantityView]) -> Iterator[Block]:
    alarming = [(each, found) for each in measures if (found := comparison.compared(each)) and found.is_alarming]
    if not alarming:
        return
    (first, found), *others = alarming
    subject, reason = plain.name_of(first), " ".join([found.finding, *found.causes])
    if others:
        subject += ", and more"
        reason += f" They are also at odds over {', '.join(each.name for each, _ in others)}."
    advice = (
        "The expert’s ranges give another answer than the rest of the evidence. Find out which describes your "
        "equipment before you act on either."
    )
    folded = Details("The reason, for the analyst", [Paragraph(reason)])
    yield Box([_lead("!", found.words, subject), Paragraph(advice), folded], "verdict bad")
