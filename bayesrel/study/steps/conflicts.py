"""Warnings for an expert's fuzzy number that the data contradict."""

from bayesrel.diagnostics import Diagnostic
from bayesrel.inference import asymptotic
from bayesrel.inference.marginal import Marginal
from bayesrel.study.build.expert_range import conflicts, overlaps
from bayesrel.study.build.specification import Specification

# Even where the truth lies at the very edge of the expert's range, one study in 200 is flagged by chance.
LEVEL = 0.99


def with_data(name: str, known: Specification, estimate: asymptotic.Estimate, posterior: Marginal) -> list[Diagnostic]:
    """The data are taken without a prior where they can be, and else under one that the study did not choose."""
    ends = None
    if known.exact_counts:
        ends = asymptotic.exact_limits(known.exact_counts, LEVEL)["interval"]
    elif known.is_joint and estimate.se:
        ends = asymptotic.intervals(estimate, LEVEL, known.range)["interval"]
    elif known.groups or (known.is_joint and known.prior_source in ("default", "jeffreys")):
        ends = posterior.quantile([(1 - LEVEL) / 2, (1 + LEVEL) / 2])
    if known.groups and known.expert and ends is not None and overlaps(known.expert, ends):
        # A few groups leave a new one very open, but a range that suits none of them is still contradicted.
        groups = [each for each in known.groups.groups.values() if each.size]
        limits = [asymptotic.exact_limits(each, LEVEL)["interval"] for each in groups]
        ends = min(low for low, _ in limits), max(high for _, high in limits)
    return conflicts(name, known.expert, f"the {LEVEL:.0%} interval that the data allow", ends)
