"""How far a quantity's posterior and its fuzzy cuts agree, and which parameters part them."""

import functools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from bayesrel.decisions import attribution
from bayesrel.diagnostics import Diagnostic, warning
from bayesrel.inference.summary import ROUNDING
from bayesrel.results.estimates import Agreement, Comparison, Driver, Sensitivity
from bayesrel.results.record import Quantity
from bayesrel.study.build.expert_range import span
from bayesrel.study.build.specification import Specification
from bayesrel.study.steps import conflicts
from bayesrel.study.steps.case import Case
from relmodels.errors import listing
from relmodels.parameters import Array

_TAIL = 0.1  # of the posterior, at each end
_MOST = 0.5


def is_independent(known: Specification) -> bool:
    """Whether it has a fuzzy number that neither came from its posterior nor is its prior."""
    return known.expert is not None and known.prior_source != "trapezoid"


def compare(quantity: Quantity, *, independent: bool) -> Comparison:
    """The `overlap` is the highest level whose cut meets the equal-tailed interval."""
    draws, fuzzy, estimates = quantity.draws, quantity.fuzzy, quantity.estimates
    assert draws is not None
    assert fuzzy is not None
    probability = functools.partial(probability_within, draws)
    low, high = _with_slack(estimates["bayes"]["eti"])
    overlap = float(fuzzy.possibility(min=low, max=high))
    support = estimates["fuzzy"]["support"]
    agreement: Agreement = "agree"
    if high < support[0] or support[1] < low:
        agreement = "disagree"
    elif overlap < 1 or _lies_in_a_tail(draws, estimates["fuzzy"]["core"]):
        agreement = "strained"
    return {
        "agreement": agreement if independent else "same_source",
        "overlap": overlap,
        "cut_probability": [probability(ends) for ends in zip(fuzzy.lower, fuzzy.upper, strict=True)],
        "support_probability": probability(support),
        "core_probability": probability(estimates["fuzzy"]["core"]),
        "expert_conflict": False,
    }


def _lies_in_a_tail(draws: Array, ends: Iterable[float]) -> bool:
    low, high = _with_slack(ends)
    return bool(min(np.count_nonzero(draws >= low), np.count_nonzero(draws <= high)) < _TAIL * draws.size)


def agreement_of_measure(
    found: Agreement, sensitivity: Sequence[Sensitivity], parameters: Mapping[str, Quantity]
) -> Agreement:
    """Overlap shows agreement only where it comes from expert ranges that were themselves held against data."""
    if found != "agree":
        return found
    own = {each["parameter"]: parameters[each["parameter"]].estimates for each in sensitivity}
    tested = {
        name: each["comparison"]["agreement"]
        for name, each in own.items()
        if each["evidence"] and "comparison" in each and each["comparison"]["agreement"] != "same_source"
    }
    shares = [each for each in sensitivity if each["parameter"] in tested]
    of_variance = sum(each["variance_share"] or 0.0 for each in shares)
    if max(of_variance, sum(each["width_share"] or 0.0 for each in shares)) < _MOST:
        return "same_source"
    return "agree" if set(tested.values()) == {"agree"} else "strained"


def probability_within(draws: Array, ends: Iterable[float]) -> float:
    low, high = _with_slack(ends)
    return np.count_nonzero((draws >= low) & (draws <= high)) / draws.size


def _with_slack(ends: Iterable[float]) -> tuple[float, float]:
    """Equal numbers must not be parted by rounding."""
    low, high = (float(each) for each in ends)
    return min(low * (1 - ROUNDING), low * (1 + ROUNDING)), max(high * (1 - ROUNDING), high * (1 + ROUNDING))


def drivers(case: Case, key: str, *, mirrored: bool) -> list[Driver]:
    """Each parameter's part in moving the measure from the posterior medians to the middles of the fuzzy cores.

    With `mirrored`, `key` is the complement of the measure that is meant.
    """
    system, posterior, specifications = case.system, case.posterior, case.specifications
    if not any(is_independent(specifications[name]) for name in system.required_parameters(key)):
        return []
    centres = {name: float(np.median(draws)) for name, draws in posterior.draws.items()} | dict(posterior.fixed)
    centres = {name: centres[name] for name in system.required_parameters(key)}
    experts = {name: specifications[name].expert for name in centres if is_independent(specifications[name])}
    moved = {name: number.mean_of_maxima() for name, number in experts.items() if number}
    effects = attribution.effects(system, key, centres, moved)
    found: list[Driver] = [
        {
            "parameter": name,
            "share": abs(effect) / sum(map(abs, effects.values())),
            "direction": "raises" if (effect > 0) != mirrored else "lowers",
            "bayes": centres[name],
            "fuzzy": moved[name],
        }
        for name, effect in effects.items()
    ]
    return sorted(found, key=lambda each: -each["share"])


def on_joint_conflict(
    key: str, quantity: Quantity, specifications: Mapping[str, Specification], needed: list[str]
) -> list[Diagnostic]:
    """Ranges that each survive their own data can together put a measure where the data do not."""
    tested = [name for name in needed if is_independent(specifications[name]) and specifications[name].facts]
    if not tested:
        return []
    assert quantity.draws is not None
    ends = np.quantile(quantity.draws, [(1 - conflicts.LEVEL) / 2, (1 + conflicts.LEVEL) / 2], method="nearest")
    low, high = _with_slack(quantity.estimates["fuzzy"]["support"])
    if ends[0] <= high and low <= ends[1]:
        return []
    message = (
        f"{key}: its fuzzy support ({span([low, high])}) and its {conflicts.LEVEL:.0%} posterior interval "
        f"({span(ends.tolist())}) do not overlap. Taken together, the expert's ranges for "
        f"{listing(tested)} are at odds with the data or the priors."
    )
    return [warning("expert_conflict", message, parameters=tested)]
