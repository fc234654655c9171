"""The comparison of the Bayesian and the fuzzy analysis in plain words, which the terminal and the page share."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bayesrel.report import digits
from bayesrel.report.words.quantities import QuantityView
from bayesrel.wording import joined

LEVELS = (0.0, 0.25, 0.5, 0.75, 1.0)  # of the cuts that are drawn

_WORDS = {
    "agree": ("The two analyses agree", "good"),
    "strained": ("The two analyses agree only in part", "unsure"),
    "disagree": ("The two analyses disagree", "bad"),
    "same_source": ("The two analyses are no check on each other", "unsure"),
}
_WORTH_NAMING = 0.15  # share of the gap


class Comparison(NamedTuple):
    words: str
    style: str
    finding: str
    causes: list[str]
    is_alarming: bool


def compared(measure: QuantityView) -> Comparison | None:
    """None where neither analysis gives the measure any spread, and they are equal."""
    found, unit = measure.estimates["comparison"], f" {measure.unit}".rstrip()
    agreement = found["agreement"]
    if agreement in ("agree", "same_source") and not (
        measure.varies("bayes", "eti") or measure.varies("fuzzy", "support")
    ):
        return None
    words, style = _WORDS[agreement]
    bayes = f"the Bayesian {measure.level} equal-tailed credible interval ({measure.text('bayes', 'eti')}{unit})"
    core, support = (f"({measure.text('fuzzy', key)}{unit})" for key in ("core", "support"))
    sentences = {
        "agree": f"The fully plausible fuzzy values {core} reach into {bayes}.",
        "strained": f"The fully plausible fuzzy values {core} lie outside {bayes}. No value in that interval has a "
        f"plausibility above {digits.degree(found['overlap'])}.",
        "disagree": f"Everything that the fuzzy analysis allows {support} lies outside {bayes}.",
        "same_source": "Each parameter's fuzzy number was made from its posterior, or is its prior and so confines it.",
    }
    if found["overlap"] == 1:
        sentences["strained"] = (
            f"The fully plausible fuzzy values {core} reach into {bayes}, but either only into its tail, or only "
            "because differences in the parameters cancel."
        )
    if found["drivers"]:
        sentences["same_source"] = "Most of the spread comes from parameters that lack data, or lack an expert's range."
    finding, said = sentences[agreement], _causes(measure) if agreement in ("strained", "disagree") else []
    if measure.varies("bayes", "eti"):
        of_support, of_core = map(digits.probability, (found["support_probability"], found["core_probability"]))
        finding += f" The posterior gives the fuzzy support a probability of {of_support}"
        finding += f", and its core {of_core}." if measure.varies("fuzzy", "core") else "."
    if found["conflicting"]:
        said.append(f"The data contradict the expert's range for {joined(found['conflicting'])}.")
        if agreement != "disagree":
            words, style = "The data contradict the expert", "bad"
    return Comparison(words, style, finding, said, agreement == "disagree" or found["expert_conflict"])


def each_compared(measures: Iterable[QuantityView]) -> Iterator[tuple[QuantityView, Comparison | None]]:
    """Agreement on several measures is one finding, so only the first has its words."""
    has_agreed = False
    for measure in measures:
        found = compared(measure)
        if found and found.style == "good":
            found, has_agreed = found._replace(words="The same holds here" if has_agreed else found.words), True
        yield measure, found


def _causes(measure: QuantityView) -> list[str]:
    drivers = measure.estimates["comparison"]["drivers"]
    causes = []
    for each in drivers[:3]:
        if each["share"] >= _WORTH_NAMING or each is drivers[0]:
            share = f", and makes up {each['share']:.0%} of the effects" if len(drivers) > 1 else ""
            causes.append(
                f"The expert puts {each['parameter']} near {digits.number(each['fuzzy'])}, and the Bayesian analysis "
                f"near {digits.number(each['bayes'])}. That {each['direction']} the fuzzy estimate{share}."
            )
    return causes


def on_hybrid(measure: QuantityView) -> str:
    if not (hybrid := measure.estimates.get("hybrid")):
        return ""
    unit = f" {measure.unit}".rstrip()
    return (
        f"With {joined(hybrid['fuzzy_parameters'])} left fuzzy and the rest drawn from the posterior, the "
        f"median is somewhere from {measure.text('hybrid', 'median')}{unit}. The interval "
        f"{measure.text('hybrid', 'interval')}{unit} has a probability of at least {measure.level}."
    )


def cut_rows(measure: QuantityView) -> list[tuple[str, ...]]:
    """Under the header, each cut that the study lists."""
    cuts = [(level, measure.cut(level)) for level in measure.estimates["fuzzy"]["alpha"]]
    rows = [
        (digits.stated(a), cut.text("fuzzy", "support"), digits.probability(cut.support_probability)) for a, cut in cuts
    ]
    return [("Level α", "Cut", "Posterior probability"), *rows]


def driver_rows(measure: QuantityView) -> list[tuple[str, ...]]:
    found = measure.estimates["comparison"]
    rows = [
        (
            each["parameter"],
            digits.number(each["bayes"]),
            digits.number(each["fuzzy"]),
            f"{each['share']:.0%}, {each['direction']} it",
            "yes" if each["parameter"] in found["conflicting"] else "no",
        )
        for each in found["drivers"]
    ]
    header = "Parameter", "Bayesian median", "Expert’s middle", "Share of the effects", "Contradicted by data"
    return [header, *rows] if rows else []
