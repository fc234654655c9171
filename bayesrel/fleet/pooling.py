"""Joint draws of one quantity in all the groups of a fleet, partially pooled.

Where each parameter is counted, the parameters are pooled and the measure follows from them. Otherwise the measure
itself is pooled, with each group's posterior taken as normal on the log or logit scale.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from bayesrel.fleet.group_results import EstimatesJson, GroupResult, Scale, estimates_of, quantiles_of
from bayesrel.inference.expert_prior import expert_prior
from bayesrel.inference.priors import Beta, Gamma, Prior
from bayesrel.inference.shrinkage import BinomialCounts, NormalEstimates, PoissonCounts, PooledDraws, pool
from bayesrel.logs.evidence import Exposure
from bayesrel.study.parameter_tables import ParameterTable
from bayesrel.study.plan import Plan
from relmodels import InputError, accuracy
from relmodels.aliases import Array

_MOST_DRAWS, _FEWEST_DRAWS, _MOST_VALUES = 8_000, 400, 400_000
_SECONDS = 20.0


def pooled_draws(plan: Plan, results: Sequence[GroupResult], key: str) -> tuple[PooledDraws, Scale]:
    """The draws are on the scale that is given with them."""
    rng = np.random.default_rng(plan.table.seed)
    size = int(np.clip(_MOST_VALUES // len(results), _FEWEST_DRAWS, _MOST_DRAWS))
    estimates = [estimates_of(each, key) for each in results]
    if key in results[0]["parameters"]:
        return _of_parameter(plan, key, estimates, rng, size), _scale_of(estimates)
    affordable = int(_SECONDS / max(2 * plan.system.cost(key) * len(results), 1e-9))
    if affordable >= _FEWEST_DRAWS and _are_counted(plan, results, key):
        try:
            return _through_parameters(plan, results, key, rng, min(size, affordable)), _scale_of(estimates)
        except InputError:  # the model cannot take some of the draws together
            pass
    return _of_estimates(plan, estimates, _own_shares(results, key), rng, size), _scale_of(estimates)


def _scale_of(estimates: Sequence[EstimatesJson]) -> Scale:
    return Scale(estimates[0]["unit"], np.array([quantiles_of(each)[0] for each in estimates]))


def _is_shared(estimates: Sequence[EstimatesJson]) -> bool:
    """Whether every group knows the same of it, as from a prior alone or a log that they share."""
    return all(each.get("bayes") == estimates[0].get("bayes") for each in estimates)


def _are_counted(plan: Plan, results: Sequence[GroupResult], key: str) -> bool:
    """Whether the parameters are independent in each group, and every group has the study's own design."""
    needed = set(plan.system.required_parameters(key))
    joint = {name for result in results for fit in result["fits"] for name in fit["parameters"]}
    is_known = all(needed <= result["parameters"].keys() for result in results)
    is_pooled_within = any("groups" in result for result in results)
    return is_known and needed.isdisjoint(joint) and not (plan.decision or is_pooled_within)


def _through_parameters(
    plan: Plan, results: Sequence[GroupResult], key: str, rng: np.random.Generator, size: int
) -> PooledDraws:
    system, scale = plan.system, _scale_of([estimates_of(each, key) for each in results])
    joint, paired = dict[str, Array](), dict[str, Array]()
    for name in system.required_parameters(key):
        estimates = [each["parameters"][name] for each in results]
        if all("bayes" in each for each in estimates):
            own, draws = _scale_of(estimates), _of_parameter(plan, name, estimates, rng, size)
            joint[name], paired[name] = own.backward(draws.joint), own.backward(draws.paired)
        elif all("value" in each for each in estimates):
            joint[name] = paired[name] = np.array([each["value"] for each in estimates])
        else:
            raise InputError(f"{name} is fixed in only some groups.")

    def places(parameters: dict[str, Array]) -> Array:
        with accuracy.collecting():  # each group's own result says where the model is rough
            values, complement = system.evaluate(key, parameters=parameters), system.complement_key(key)
            complements = system.evaluate(complement, parameters=parameters) if complement else 1 - values
        return np.broadcast_to(scale.forward(np.asarray(values), np.asarray(complements)), (size, len(results)))

    return PooledDraws(places(joint), places(paired))


def _of_parameter(
    plan: Plan, name: str, estimates: Sequence[EstimatesJson], rng: np.random.Generator, size: int
) -> PooledDraws:
    if _is_shared(estimates):
        return _of_estimates(plan, estimates, np.zeros(len(estimates)), rng, size)
    stated = plan.stated.get(name)
    prior, is_probability = _stated_prior(stated), estimates[0]["unit"] == "probability"
    jeffreys = Beta(0.5, 0.5) if is_probability else Gamma(0.5, 0.0)
    evidence = [each["evidence"] or {} for each in estimates]
    events = np.array([each.get("events", 0) for each in evidence], dtype=float)
    sizes = np.array([each.get("trials" if is_probability else "exposure", 0) for each in evidence], dtype=float)
    dispersions = np.array([each.get("dispersion", 1.0) for each in estimates])
    are_counts = all(np.array([bool(each.get("exact")) for each in estimates]) | (dispersions > 1) | (sizes == 0))
    shared = (stated and stated.evidence) or Exposure(0, 0.0)
    events, sizes = np.maximum(events - shared.events, 0), np.maximum(sizes - shared.size, 0)
    is_unbounded = prior is None or prior.range == jeffreys.range
    if not (estimates[0]["unit"] in ("rate", "probability") and are_counts and is_unbounded and sizes.any()):
        return _of_estimates(plan, estimates, _shares_of_data(plan, estimates, prior), rng, size)
    # A group whose few records missed the tail looks tame, so each has at least the dispersion of the fleet.
    dispersions = np.maximum(dispersions, np.average(dispersions, weights=events + 1e-9))

    def log_prior(centres: Array) -> Array:
        """The study's prior and evidence hold, once, for the fleet's centre. Jeffreys' keeps that proper."""
        if is_probability:
            of_evidence = Beta(shared.events, shared.size - shared.events).log_density(centres)[0]
        else:
            of_evidence = Gamma(shared.events, shared.size).log_density(centres)[0]
        return (prior or jeffreys).log_density(centres)[0] + of_evidence

    counts = BinomialCounts if is_probability else PoissonCounts
    return pool(counts(events / dispersions, sizes / dispersions), rng, size, log_prior)


def _stated_prior(stated: ParameterTable | None) -> Prior | None:
    if stated and stated.prior == "trapezoid" and stated.fuzzy:
        return expert_prior(stated.fuzzy)
    return stated.prior if stated and isinstance(stated.prior, Prior) else None


def _shares_of_data(plan: Plan, estimates: Sequence[EstimatesJson], prior: Prior | None) -> Array:
    """For each group, the share of its posterior's precision that does not come from the prior, which all share."""
    if prior is None or not prior.is_proper:
        return np.ones(len(estimates))
    scale, tail = _scale_of(estimates), (1 - plan.table.interval) / 2
    ends = prior.posterior(None).quantile([tail, 1 - tail])
    widths = np.array([np.ptp(scale.forward(*quantiles_of(each))) for each in estimates])
    return np.asarray(np.clip(1 - (widths / np.ptp(scale.forward(ends, 1 - ends))) ** 2, 0, 1))


def _own_shares(results: Sequence[GroupResult], key: str) -> Array:
    """For each group, the share of the measure's variance that does not come from what all the groups share."""
    names = results[0]["parameters"]
    shared = {name for name in names if _is_shared([each["parameters"].get(name, {}) for each in results])}
    found = []
    for result in results:
        shares = {each["parameter"]: each["variance_share"] or 0.0 for each in estimates_of(result, key)["sensitivity"]}
        total = sum(shares.values())
        found.append(1 - sum(shares.get(name, 0.0) for name in shared) / total if total > 0 else 1.0)
    return np.array(found)


def _of_estimates(
    plan: Plan, estimates: Sequence[EstimatesJson], own_shares: Array, rng: np.random.Generator, size: int
) -> PooledDraws:
    """The error that the groups share is no reason to pool them, and moves them all together."""
    scale, level_score = _scale_of(estimates), ndtri((1 + plan.table.interval) / 2)
    medians, lows, highs = np.array([scale.forward(*quantiles_of(each)) for each in estimates]).T
    scores = rng.standard_normal((size, 1))
    common = scores * np.where(scores < 0, medians - lows, highs - medians) / level_score * np.sqrt(1 - own_shares)
    errors = (highs - lows) / (2 * level_score) * np.sqrt(own_shares)
    if not (errors > 0).any():
        return PooledDraws(medians + common, medians + common)
    own = pool(NormalEstimates(medians, np.maximum(errors, 1e-3 * errors[errors > 0].min())), rng, size)
    return PooledDraws(own.joint + common, own.paired + common)
