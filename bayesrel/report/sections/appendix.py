"""What it takes to repeat the analysis: its priors, sampling, inputs and versions."""

from collections.abc import Iterator, Sequence

from bayesrel.report import digits
from bayesrel.report.blocks import (
    Block,
    Heading,
    Paragraph,
    Span,
    Table,
    folded,
)
from bayesrel.report.words.quantities import QuantityView, measures_of, parameters_of
from bayesrel.report.words.setting import sampling
from bayesrel.results.estimates import PosteriorSummary, convergence_of
from bayesrel.results.result import Result


def page(result: Result) -> Iterator[Block]:
    parameters, how = parameters_of(result), sampling(result)
    yield Heading("Appendix", 2, anchor="appendix", contents="Appendix")
    yield Heading("Priors and fuzzy numbers")
    rows = [(each.name, _prior(each), each.trapezoid if "fuzzy" in each.estimates else "") for each in parameters]
    yield folded(Table([("Parameter", "Prior", "Fuzzy number"), *rows]), "parameters")
    yield Heading("Sampling")
    yield Paragraph(f"{how[:1].upper()}{how[1:]}.")
    yield from _monte_carlo_errors([*parameters, *measures_of(result)])
    yield Heading("Inputs and versions")
    yield from _inputs(result)


def _prior(parameter: QuantityView) -> str:
    if parameter.quantity.draws is not None:
        return parameter.prior
    value = parameter.estimates["value"]
    return "not estimated" if value is None else f"taken as exactly {digits.stated(value)} {parameter.unit}"


def _monte_carlo_errors(quantities: Sequence[QuantityView]) -> Iterator[Block]:
    """Estimates from an exact posterior have none."""
    drawn = {each.name: each.estimates["bayes"] for each in quantities if "mcse_eti" in each.estimates.get("bayes", ())}
    if not drawn:
        return
    rows = [["Quantity", "Error of the mean", "Of the equal-tailed ends", "R-hat", "Effective sample size: bulk; tail"]]
    for name, bayes in drawn.items():
        of_ends = "; ".join(digits.number(each, 2) for each in bayes["mcse_eti"])
        rows.append([name, digits.number(bayes["mcse_mean"], 2), of_ends, *_convergence(bayes)])
    yield Paragraph("Each Monte Carlo error is about how far another seed would move that estimate.", "soft small")
    yield Table(rows if any(map(convergence_of, drawn.values())) else [row[:-2] for row in rows])


def _convergence(bayes: PosteriorSummary) -> tuple[str, str]:
    if (found := convergence_of(bayes)) is None:
        return "", ""
    return f"{found.r_hat:.3f}", f"{found.ess_bulk:,.0f}; {found.ess_tail:,.0f}"


def _inputs(result: Result) -> Iterator[Block]:
    setting = result.record.setting
    if setting.inputs:
        rows = [(each["file"], Span(each["sha256"] or "it could not be read", "checksum")) for each in setting.inputs]
        yield Table([("File", "SHA-256"), *rows])
    versions = ", ".join(f"{name} {number}" for name, number in result.record.versions.items())
    said = f"Computed with seed {setting.seed} by {versions}."
    if not setting.inputs or any("DataFrame" in log["file"] for log in setting.logs):
        said = f"What was given in Python and not in a file has no checksum. {said}"
    yield Paragraph(said)
