"""The parameters and measures of each group of a partially pooled study."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import cast

from bayesrel.inference import asymptotic, summary
from bayesrel.inference.posterior import Posterior, from_draws, range_of
from bayesrel.results.estimates import Estimates
from bayesrel.results.record import Group, Quantity
from bayesrel.study.steps.quantities import Inferred
from relmodels.measures import NEARLY_ONE


def each_group(
    inferred: Inferred, posterior: Posterior, measures: Sequence[str], seed: int
) -> Iterator[tuple[str, Group]]:
    """A group's asymptotic figures are from its own data alone. In a parameter for which it has none, it is new."""
    level = inferred.level
    for group in dict.fromkeys(name for pool in posterior.pools for name in pool.groups):
        draws, marginals, fits, parameters = dict(inferred.draws), dict(inferred.marginals), dict(inferred.fits), {}
        for pool in (pool for pool in posterior.pools if group in pool.groups):
            name, evidence, scale = pool.name, pool.groups[group], range_of(pool)
            draws[name] = pool.draw(group, posterior.fixed | draws, inferred.shape, seed)
            marginals[name], fits[name] = from_draws(draws[name], scale), asymptotic.fit_counted(name, evidence)
            figures = {
                "meaning": inferred.system.parameters[name].meaning,
                "unit": "probability" if pool.of_trials else "rate",
                "evidence": asdict(evidence),
                "bayes": summary.summarise_parameter(draws[name], marginals[name], level, mcmc=False)[0],
                "asymptotic": asymptotic.intervals(fits[name].estimates[name], level, scale),
                "exact": asymptotic.exact_limits(evidence, level) if evidence.size else None,
            }
            parameters[name] = _kept(Quantity(cast(Estimates, figures)))
        own = replace(inferred, draws=draws, marginals=marginals, fits=fits, mcmc=False)
        yield group, Group(parameters, {key: _measure(own, key) for key in measures})


def _measure(inferred: Inferred, key: str) -> Quantity:
    quantity, complement = _kept(inferred.measure(key)[0]), inferred.system.complement_key(key)
    if complement and max(quantity.estimates["bayes"]["hdi"][1], quantity.estimates["bayes"]["eti"][1]) > NEARLY_ONE:
        return quantity.with_complement(complement, _kept(inferred.measure(complement)[0]))
    return quantity


def _kept(quantity: Quantity) -> Quantity:
    """Without its draws, which would fill memory; nor their Monte Carlo error, which ignores the chain behind them."""
    quantity.estimates["bayes"].pop("mcse_mean", None)
    return Quantity(quantity.estimates)
