"""A measure by the Bayesian, the asymptotic, the fuzzy and the hybrid method."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from bayesrel.diagnostics import Diagnostic, info
from bayesrel.inference.marginal import from_draws
from bayesrel.inference.posterior_number import PosteriorNumber
from bayesrel.inference.tails import Verdict
from bayesrel.inference.transforms import Transform
from bayesrel.results.estimates import Comparison
from bayesrel.results.record import Quantity
from bayesrel.study.steps import comparison, diagnostics, drivers, fuzzy_estimates, hybrid
from bayesrel.study.steps.approximations import on_rough_values
from bayesrel.study.steps.case import Case
from bayesrel.study.steps.posterior_measure import posterior_measure
from fuzzyrel import HybridMeasure
from fuzzyrel.propagation import cut_table, number_table
from relmodels import accuracy
from relmodels.errors import InputError
from relmodels.measures import NEARLY_ONE, split_measure_key


class EstimatedMeasure(NamedTuple):
    quantity: Quantity
    hybrid: HybridMeasure | None
    notes: list[Diagnostic]


def estimate_measure(
    case: Case, key: str, parameters: Mapping[str, Quantity], progress: Callable[[str], None]
) -> EstimatedMeasure:
    progress(f"Computing {key}")
    system, posterior = case.system, case.posterior
    quantity, withheld, notes = _by_three_methods(case, key, progress)
    bayes, complement, own = quantity.estimates["bayes"], system.complement_key(key), key
    if complement and max(bayes["eti"][1], bayes["hdi"][1], quantity.estimates["fuzzy"]["support"][1]) > NEARLY_ONE:
        shortfall, shortfall_withheld, more = _by_three_methods(case, complement, progress)
        quantity, notes, own = quantity.with_complement(complement, shortfall), notes + more, complement
        if bayes["median"] > NEARLY_ONE:
            withheld = shortfall_withheld
    estimates, needed = quantity.estimates, [n for n in system.required_parameters(key) if n in posterior.draws]
    notes += diagnostics.on_measure(
        key,
        estimates,
        withheld,
        lacking=[name for name in needed if posterior.fits[name].estimates[name].se is None],
        cut_off=any(name not in posterior.experts for name in needed),
    )
    estimates["sensitivity"], estimates["variance_scale"] = drivers.of_measure(system, posterior, key, quantity)
    estimates["comparison"], conflicts = _compare(case, key, own, quantity, parameters)
    progress(f"Computing {key}: lower and upper probabilities")
    found = hybrid.analyse(case, own)
    estimates["hybrid"] = found.bounds
    if quantity.complement:
        estimates["hybrid"] = found.bounds and hybrid.mirrored(found.bounds)
        quantity.complement.estimates["hybrid"] = estimates["complement"]["hybrid"] = found.bounds
    return EstimatedMeasure(quantity, found.measure, [*notes, *conflicts, *found.notes])


def _compare(
    case: Case, key: str, own: str, quantity: Quantity, parameters: Mapping[str, Quantity]
) -> tuple[Comparison, list[Diagnostic]]:
    """`own` is the key itself, or for a measure too near 1 its complement's, by which it is compared."""
    needed, source = list(case.system.required_parameters(key)), quantity.complement or quantity
    independent = any(comparison.is_independent(case.specifications[name]) for name in needed)
    drawn = [name for name in needed if name in case.posterior.draws]
    contradicted = [name for name in drawn if parameters[name].estimates["comparison"]["expert_conflict"]]
    notes = [] if contradicted else comparison.on_joint_conflict(own, source, case.specifications, needed)
    compared = comparison.compare(source, independent=independent)
    found: Comparison = {
        **compared,
        "agreement": comparison.agreement_of_measure(
            compared["agreement"], quantity.estimates["sensitivity"], parameters
        ),
        "expert_conflict": bool(contradicted or notes),
        "conflicting": contradicted,
        "drivers": comparison.drivers(case, own, mirrored=own != key),
    }
    return found, notes


def _by_three_methods(
    case: Case, key: str, progress: Callable[[str], None]
) -> tuple[Quantity, dict[str, Verdict], list[Diagnostic]]:
    """The measure, why its mean or sd is left out where it is, and notes."""
    system, posterior, notes = case.system, case.posterior, []
    with accuracy.collecting() as rough_draws:
        quantity, withheld = posterior_measure(system, posterior, key, progress)
    progress(f"Finding the fuzzy cuts of {key}")
    numbers = {name: number for name, number in posterior.numbers.items() if name in system.parameters}
    try:
        with accuracy.collecting() as rough_cuts:
            table = cut_table(system, key, case.alpha, {**posterior.fixed, **numbers})
    except InputError:
        needed = set(system.required_parameters(key))
        has_limits = system.requirements or system.simulator or needed.intersection(posterior.model.sampled_names)
        if needed.intersection(posterior.experts) or not has_limits:
            raise
        assert quantity.draws is not None
        scale = Transform(*system.measures[split_measure_key(key)[0]].bounds)
        table, rough_cuts = number_table(PosteriorNumber(from_draws(quantity.draws, scale)), case.alpha), []
        message = "the parameters' cuts hold values that the model cannot take together"
        notes.append(info("fuzzy_from_posterior", f"{message}, so the cuts of {key} are its own posterior's."))
    notes += on_rough_values(key, rough_draws, posterior.sampling.size, rough_cuts)
    fuzzy, cuts = fuzzy_estimates.of_table(table, case.alpha, searched=bool(table.at))
    return Quantity({**quantity.estimates, "fuzzy": cuts}, quantity.draws, fuzzy), withheld, notes
