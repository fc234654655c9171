"""Warnings for an expert's fuzzy number that the data contradict."""

from bayesrel.diagnostics import Diagnostic
from bayesrel.inference import asymptotic
from bayesrel.inference.marginal import Marginal
from bayesrel.study.build.expert_range import conflicts, overlaps
from bayesrel.study.build.inputs import Input

# Even where the truth lies at the very edge of the expert's range, one study in 200 is flagged by chance.
LEVEL = 0.99


def with_data(name: str, known: Input, estimate: asymptotic.Estimate, posterior: Marginal) -> list[Diagnostic]:
    """The data are taken without a prior where they can be, and else under one that the study did not choose."""
    ends = None
    if known.unknown and known.unknown.evidence and known.unknown.evidence.size:
        ends = asymptotic.exact_limits(known.unknown.evidence, LEVEL)["interval"]
    elif known.member and estimate.se:
        ends = asymptotic.intervals(estimate, LEVEL, known.member.whole_range)["interval"]
    elif known.derived and estimate.se:
        ends = asymptotic.intervals(estimate, LEVEL, known.derived.scale)["interval"]
    elif known.pool or (known.member and known.prior_source in ("default", "jeffreys")):
        ends = posterior.quantile([(1 - LEVEL) / 2, (1 + LEVEL) / 2])
    if known.pool and known.expert and overlaps(known.expert, ends):
        # A few groups leave a new one very open, but a range that suits none of them is still contradicted.
        limits = [asymptotic.exact_limits(each, LEVEL)["interval"] for each in known.pool.groups.values() if each.size]
        ends = min(low for low, _ in limits), max(high for _, high in limits)
    return conflicts(name, known.expert, f"the {LEVEL:.0%} range that the data allow", ends)
