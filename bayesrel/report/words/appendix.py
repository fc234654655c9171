"""The rows of the report's tables of targets, of priors and of the sampling's quality."""

from collections.abc import Sequence

from bayesrel.report import digits
from bayesrel.report.words import figures, sentences
from bayesrel.report.words.figures import Figures
from bayesrel.results.result import Result

type Rows = list[tuple[str, ...]]  # the first is the header


def in_parts(rows: Rows, across: int = 3) -> list[Rows]:
    """A table too wide for a page as several, each with its first column."""
    return [[(row[0], *row[i : i + across]) for row in rows] for i in range(1, len(rows[0]), across)]


def target_rows(result: Result) -> Rows:
    hybrid = any("lower_probability" in target for target in result.record.targets)
    rows = [
        (
            figures.requirement(target),
            digits.chance(target["probability"]),
            digits.degree(target["possibility"]),
            digits.degree(target["necessity"]),
            *[sentences.hybrid_chance(target) if "lower_probability" in target else ""] * hybrid,
        )
        for target in result.record.targets
    ]
    return [("Target", "Probability", "Possibility", "Necessity", *["Hybrid probability"] * hybrid), *rows]


def prior_rows(parameters: Sequence[Figures]) -> Rows:
    def prior(each: Figures) -> str:
        if each.quantity.draws is not None:
            return each.prior
        return (
            "not estimated" if each["value"] is None else f"taken as exactly {digits.stated(each['value'])} {each.unit}"
        )

    rows = [(each.name, prior(each), each.trapezoid if "fuzzy" in each.quantity.figures else "") for each in parameters]
    return [("Parameter", "Prior", "Fuzzy number"), *rows]


def diagnostic_rows(quantities: Sequence[Figures]) -> Rows:
    """Each quantity that has a Monte Carlo error. Figures from an exact posterior have none."""
    drawn = [(each.name, each["bayes"]) for each in quantities if "mcse_eti" in each.quantity.figures.get("bayes", ())]
    mcmc = any("r_hat" in bayes for _, bayes in drawn)

    def chains(bayes: dict[str, float]) -> list[str]:
        if "r_hat" not in bayes:
            return ["", ""]
        return [f"{bayes['r_hat']:.3f}", f"{bayes['ess_bulk']:,.0f}; {bayes['ess_tail']:,.0f}"]

    rows = [
        (
            name,
            digits.number(bayes["mcse_mean"], 2),
            "; ".join(digits.number(each, 2) for each in bayes["mcse_eti"]),
            *chains(bayes) * mcmc,
        )
        for name, bayes in drawn
    ]
    header = (
        "Quantity",
        "Error of the mean",
        "Of the equal-tailed ends",
        *["R-hat", "Effective draws: bulk; tail"] * mcmc,
    )
    return [header, *rows] if rows else []
