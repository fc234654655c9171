"""The parameters and measures of each group of a partially pooled study."""

from collections.abc import Callable
from dataclasses import asdict
from typing import NamedTuple, cast

import numpy as np

from bayesrel.inference import asymptotic, summary
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.scenario import Scenario
from bayesrel.inference.terms.frailty import Frailty
from bayesrel.inference.terms.group_effect import GroupEffect
from bayesrel.inference.transforms import POSITIVE
from bayesrel.results.estimates import Estimates, FleetAverage
from bayesrel.results.record import Group, Quantity
from bayesrel.study.direction import higher_is_worse
from bayesrel.study.plan import Plan
from bayesrel.study.steps.posterior_measure import posterior_measure
from relmodels import System
from relmodels.aliases import Array
from relmodels.measures import NEARLY_ONE, split_measure_key


class Groups(NamedTuple):
    """The known groups, and each measure's average over them."""

    each: dict[str, Group]
    averages: dict[str, FleetAverage]


def analyse_groups(plan: Plan, system: System, posterior: Posterior, progress: Callable[[str], None]) -> Groups:
    frailties = [each.frailty for each in posterior.model.parameters if each.frailty]
    effects: list[GroupEffect | Frailty] = [*posterior.model.group_effects]
    effects += [each for each in frailties if each.name in posterior.draws]
    groups = dict[str, Group]()
    if not effects:
        return Groups({}, {})
    sizes, sums = effects[0].sizes, {key: np.zeros(posterior.sampling.shape) for key in plan.measures}
    for name in dict.fromkeys(name for effect in effects for name in effect.groups):
        progress(f"Computing group {len(groups) + 1:,}")
        own = posterior.at(Scenario(group=name))
        parameters = {each.name: _parameter(system, own, each, name) for each in effects if name in each.groups}
        groups[name] = Group(parameters, {})
        for key in plan.measures:
            groups[name].measures[key], draws = _measure(system, own, key)
            if sizes.get(name):
                sums[key] += sizes[name] / sum(sizes.values()) * _additive(system, key, draws)
    averages = {key: _average(_additive(system, key, each), posterior.level) for key, each in sums.items()}
    _add_ranks(groups, plan, effects[0].name)
    return Groups(groups, averages)


def _additive(system: System, key: str, draws: Array) -> Array:
    """A fleet's failures add up, and so its time to failure is the harmonic mean. This is its own inverse."""
    measure = system.measures[split_measure_key(key)[0]]
    if measure.unit != "time" or measure.shorter_is_better or measure.takes_t:
        return draws
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / draws


def _average(draws: Array, level: float) -> FleetAverage:
    median, *ends = np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], method="nearest").tolist()
    return {"median": median, "eti": ends}


def _add_ranks(groups: dict[str, Group], plan: Plan, parameter: str) -> None:
    """By the first measure, or else the pooled parameter. The worst group is first."""
    key = plan.measures[0] if plan.measures else parameter
    sign = -1 if higher_is_worse(plan, key) else 1
    own = [
        quantity.estimates for each in groups.values() if (quantity := {**each.parameters, **each.measures}.get(key))
    ]
    for rank, estimates in enumerate(sorted(own, key=lambda each: sign * each["bayes"]["median"]), start=1):
        estimates["rank"] = rank


def _parameter(system: System, posterior: Posterior, effect: GroupEffect | Frailty, group: str) -> Quantity:
    if isinstance(effect, Frailty):
        return _moved(system, posterior, effect, group)
    name, evidence, level = effect.name, effect.groups[group], posterior.level
    found = {
        "meaning": system.parameters[name].meaning,
        "unit": "probability" if effect.of_trials else "rate",
        "evidence": asdict(evidence),
        "bayes": summary.summarise_parameter(posterior.draws[name], posterior.marginals[name], level, mcmc=False)[0],
        "asymptotic": asymptotic.intervals(posterior.fits[name].estimates[name], level, effect.range),
        "exact": asymptotic.exact_limits(evidence, level) if evidence.size and effect.dispersion == 1 else None,
    }
    return _without_draws(Quantity(cast(Estimates, found)))


def _moved(system: System, posterior: Posterior, frailty: Frailty, group: str) -> Quantity:
    """Its own data alone give no estimate, since the other coefficients are shared."""
    name, level = frailty.name, posterior.level
    found = {
        "meaning": system.parameters[name].meaning,
        "unit": "time" if name == f"{frailty.target}.scale" else "rate",
        "evidence": asdict(frailty.groups[group]),
        "bayes": summary.summarise_parameter(posterior.draws[name], posterior.marginals[name], level, mcmc=False)[0],
        "asymptotic": asymptotic.intervals(asymptotic.NO_ESTIMATE, level, POSITIVE),
        "exact": None,
    }
    return _without_draws(Quantity(cast(Estimates, found)))


def _measure(system: System, posterior: Posterior, key: str) -> tuple[Quantity, Array]:
    whole, complement = posterior_measure(system, posterior, key)[0], system.complement_key(key)
    assert whole.draws is not None
    quantity, bayes = _without_draws(whole), whole.estimates["bayes"]
    if complement and max(bayes["hdi"][1], bayes["eti"][1]) > NEARLY_ONE:
        shortfall = _without_draws(posterior_measure(system, posterior, complement)[0])
        quantity = quantity.with_complement(complement, shortfall)
    return quantity, whole.draws


def _without_draws(quantity: Quantity) -> Quantity:
    """They would fill memory. Their Monte Carlo error goes too, since it ignores the chain behind them."""
    quantity.estimates["bayes"].pop("mcse_mean", None)
    return Quantity(quantity.estimates)
