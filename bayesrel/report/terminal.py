"""A result as plain text."""

from bayesrel.diagnostics.codes import place_of
from bayesrel.report import digits
from bayesrel.report.layout import columns, note_text, printable, wrap
from bayesrel.report.words import (
    comparison,
    decision_tables,
    decision_words,
    drivers,
    figures,
    findings,
    log_words,
    sentences,
)
from bayesrel.report.words.decision_figures import DecisionFigures
from bayesrel.report.words.figures import Figures
from bayesrel.results.result import Result

_MOST_GROUPS = 40


def render(result: Result) -> str:
    """Everything but the warnings, which belong on standard error."""
    title = result.record.setting.title
    blocks = [
        [
            *([title] if title else []),
            f"Model: {figures.model_name(result)}",
            wrap(figures.sampling(result), "Sampling: "),
        ]
    ]
    if assumed := [
        note_text(note) for note in result.notes if place_of(note.code) == "first" and note.level != "warning"
    ]:
        blocks.append(["Assumed", *assumed])
    if decision := DecisionFigures.of(result):
        blocks += _decision(decision)
    said: set[str] = set()
    blocks += [_measure(each, said) for each in figures.measures_of(result)]
    if result.record.targets:
        rows = [
            (
                figures.requirement(t),
                digits.chance(t["probability"]),
                digits.degree(t["possibility"]),
                digits.degree(t["necessity"]),
                sentences.hybrid_chance(t) if "lower_probability" in t else "",
            )
            for t in result.record.targets
        ]
        hybrid = "hybrid probability" * any(row[-1] for row in rows)
        blocks.append(["Targets", *columns([("", "probability", "possibility", "necessity", hybrid), *rows])])
    if parameters := figures.parameters_of(result):
        level = parameters[0].level
        header = ("", "evidence", "median", f"{level} HPD", f"{level} asymptotic")
        blocks.append(
            [
                f"Parameters (rates are per {result.record.setting.time_unit})",
                *columns([header, *map(_parameter, parameters)]),
            ]
        )
    if groups := findings.group_rows(result):
        shown = groups if len(groups) <= _MOST_GROUPS + 2 else [*groups[: _MOST_GROUPS + 1], groups[-1]]
        more = [f"  and {len(groups) - len(shown):,} more, which the JSON and the report list"] * (
            len(shown) < len(groups)
        )
        blocks.append([f"Groups (median and {parameters[0].level} HPD)", *columns(shown), *more])
    if checks := [each for each in findings.findings(result) if each.check.failed or each.check.subject != "prior"]:
        blocks.append(["Checks", *columns([(each.about, each.question, each.answer) for each in checks])])
        tables = [(each, findings.family_rows(each.check)) for each in checks if each.check.failed]
        blocks += [
            [f"Families for the {each.check.subject} of {each.about}", *columns(rows)] for each, rows in tables if rows
        ]
    if logs := result.record.setting.logs:
        accounts = [
            f"{facts['file']}: {log_words.log_account(facts, result.record.setting.time_unit)}" for facts in logs
        ]
        blocks.append(["Logs", *(wrap(account, "  - ") for account in accounts)])
    if notes := [
        note_text(note) for note in result.notes if note.level != "warning" and place_of(note.code) != "first"
    ]:
        blocks.append(["Notes", *notes])
    return printable("\n\n".join("\n".join(block) for block in blocks))


def _decision(decision: DecisionFigures) -> list[list[str]]:
    action = decision_words.action(decision)
    said = [*action.sentences, *filter(None, [decision["over"] and decision_words.on_plugging_in(decision)])]
    blocks = [[wrap(action.headline, f"{action.words}: "), *map(wrap, said)]]
    blocks += [columns(decision_tables.choices(decision))] if decision["over"] else []
    blocks += (
        [columns(decision_tables.alternatives(decision, with_changes=False))] if decision.get("alternatives") else []
    )
    blocks += [columns(decision_tables.information(decision))] if decision.get("information") else []
    return blocks + [[decision_words.DESCRIBED[decision["describes"]]]] * bool(decision.measures)


def _measure(measure: Figures, said: set[str]) -> list[str]:
    """`said` gathers the causes of disagreement, so that each is given once."""
    header = ("", "value", "range", "downtime a year" if measure.time_share else "")
    lines = [f"{measure.name}: {measure.heading}", *columns([header, *measure.lines])]
    found = comparison.compared(measure)
    if found and (found.is_alarming or measure["comparison"]["agreement"] != "same_source"):
        causes = [each for each in found.causes if each not in said]
        lines.append(wrap(" ".join([f"{found.words}.", found.finding, *causes])))
        said.update(causes)
    shares = [each for each in drivers.uncertain(measure) if each["variance_share"] is not None]
    if shares[1:]:
        listed = ", ".join(f"{each['parameter']} {each['variance_share']:.0%}" for each in shares[:4])
        lines.append(wrap(f"Shares of its variance: {listed}{', ...' if shares[4:] else '.'}"))
    return lines


def _parameter(parameter: Figures) -> tuple[str, ...]:
    if parameter.quantity.draws is None:
        value = parameter["value"]
        how = "chosen as" if "decided" in parameter.quantity.figures else "fixed at"
        return (parameter.name, parameter.evidence if value is None else f"{how} {digits.stated(value)}", "", "", "")
    median = parameter.text("bayes", "median", like="hdi")
    return (
        parameter.name,
        parameter.evidence,
        median,
        parameter.text("bayes", "hdi"),
        parameter.text("asymptotic", "interval"),
    )
