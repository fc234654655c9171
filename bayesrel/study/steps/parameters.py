"""A parameter by the Bayesian, the asymptotic and the fuzzy method."""

from typing import cast

from bayesrel.diagnostics import Diagnostic
from bayesrel.inference import asymptotic, summary
from bayesrel.results.estimates import Estimates
from bayesrel.results.record import Quantity
from bayesrel.study.steps import comparison, conflicts, diagnostics, fuzzy_estimates
from bayesrel.study.steps.case import Case
from bayesrel.study.steps.mean_times import mean_time
from fuzzyrel.propagation import number_table


def estimate_parameter(case: Case, name: str, *, robust: bool) -> tuple[Quantity, list[Diagnostic]]:
    quantity, notes = _estimate(case, name, robust=robust)
    if _has_mean_time(case, name) and (time := mean_time(quantity.estimates)):
        quantity.estimates["mean_time"] = time
    return quantity, notes


def _estimate(case: Case, name: str, *, robust: bool) -> tuple[Quantity, list[Diagnostic]]:
    known, posterior = case.specifications[name], case.posterior
    found: dict[str, object] = {"meaning": known.parameter.meaning, "unit": known.unit, "evidence": known.facts}
    if robust and known.facts and not known.groups:
        found["dispersion"] = known.dispersion
    fuzzy = None
    if name in posterior.numbers:
        table = number_table(posterior.numbers[name], case.alpha)
        fuzzy, cuts = fuzzy_estimates.of_table(table, case.alpha, searched=False)
        found["fuzzy"] = {**cuts, **fuzzy_estimates.of_expert(known.expert)}
    if name not in posterior.draws:
        return Quantity(cast(Estimates, found | {"value": known.value})), []

    draws, marginal, level = posterior.draws[name], posterior.marginals[name], posterior.level
    is_mcmc = posterior.sampling.is_mcmc and name not in posterior.sampling.exact
    estimate, counts = posterior.fits[name].estimates[name], known.exact_counts if known.dispersion == 1 else None
    found["prior"] = known.prior_record
    bayes, withheld = summary.summarise_parameter(draws, marginal, level, mcmc=is_mcmc)
    found["bayes"] = bayes if name in posterior.sampling.exact else posterior.sampling.completed(bayes)
    found["asymptotic"] = asymptotic.intervals(estimate, level, known.range)
    found["exact"] = asymptotic.exact_limits(counts, level) if counts else None
    conflict = conflicts.with_data(name, known, estimate, marginal)
    quantity = Quantity(cast(Estimates, found), draws, fuzzy)
    compared = comparison.compare(quantity, independent=comparison.is_independent(known))
    found["comparison"] = {**compared, "expert_conflict": bool(conflict)}
    return quantity, [*diagnostics.on_moments(name, withheld), *conflict]


def _has_mean_time(case: Case, name: str) -> bool:
    """The rate of a gamma distribution or of one phase is no event's."""
    slot = case.system.slots.get(name.rpartition(".")[0])
    is_plain = slot.family == "exponential" if slot else "." not in name or name in case.system.parameters
    return is_plain and case.specifications[name].unit == "rate"
