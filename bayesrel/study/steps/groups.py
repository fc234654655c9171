"""The parameters and measures of each group of a partially pooled study."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import cast

from bayesrel.inference import asymptotic, summary
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.scenario import Scenario
from bayesrel.inference.terms.frailty import Frailty
from bayesrel.inference.terms.group_effect import GroupEffect
from bayesrel.inference.transforms import POSITIVE
from bayesrel.results.estimates import Estimates
from bayesrel.results.record import Group, Quantity
from bayesrel.study.steps.posterior_measure import posterior_measure
from relmodels import System
from relmodels.measures import NEARLY_ONE


def each_group(system: System, posterior: Posterior, measures: Sequence[str]) -> Iterator[tuple[str, Group]]:
    effects = posterior.model.group_effects
    frailties = [each.frailty for each in posterior.model.parameters if each.frailty]
    frailties = [each for each in frailties if each.name in posterior.draws]
    named = [*(each.groups for each in effects), *(each.groups for each in frailties)]
    for group in dict.fromkeys(name for groups in named for name in groups):
        own = posterior.at(Scenario(group=group))
        parameters = {each.name: _parameter(system, own, each, group) for each in effects if group in each.groups}
        parameters |= {each.name: _moved(system, own, each, group) for each in frailties if group in each.groups}
        yield group, Group(parameters, {key: _measure(system, own, key) for key in measures})


def _parameter(system: System, posterior: Posterior, effect: GroupEffect, group: str) -> Quantity:
    name, evidence, level = effect.name, effect.groups[group], posterior.level
    found = {
        "meaning": system.parameters[name].meaning,
        "unit": "probability" if effect.of_trials else "rate",
        "evidence": asdict(evidence),
        "bayes": summary.summarise_parameter(posterior.draws[name], posterior.marginals[name], level, mcmc=False)[0],
        "asymptotic": asymptotic.intervals(posterior.fits[name].estimates[name], level, effect.range),
        "exact": asymptotic.exact_limits(evidence, level) if evidence.size else None,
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


def _measure(system: System, posterior: Posterior, key: str) -> Quantity:
    quantity, complement = _without_draws(posterior_measure(system, posterior, key)[0]), system.complement_key(key)
    if complement and max(quantity.estimates["bayes"]["hdi"][1], quantity.estimates["bayes"]["eti"][1]) > NEARLY_ONE:
        return quantity.with_complement(complement, _without_draws(posterior_measure(system, posterior, complement)[0]))
    return quantity


def _without_draws(quantity: Quantity) -> Quantity:
    """They would fill memory. Their Monte Carlo error goes too, since it ignores the chain behind them."""
    quantity.estimates["bayes"].pop("mcse_mean", None)
    return Quantity(quantity.estimates)
