"""Posterior draws: independent ones from each exact marginal, or Markov chains through PyMC."""

import math
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.inference.posterior import Posterior
from relmodels.errors import InputError, listing
from relmodels.parameters import Array

SAMPLERS = ("auto", "exact", "nuts", "metropolis")
CHAINS = 4

_DEFAULT_DRAWS = {"exact": 100_000, "nuts": 8_000, "metropolis": 20_000}
# When the number of draws is left open, it is the most that the measures can take in these seconds. They are stretched
# rather than go below the count beside them.
_BUDGETS = ((15.0, 4_000), (25.0, 1_000), (40.0, 400))


@dataclass(frozen=True)
class Sample:
    """Each unknown's draws, with shape (chain, draw). `stats` are MCMC's own; those in `exact` did without it."""

    sampler: str
    shape: tuple[int, int]
    draws: dict[str, Array]
    stats: dict[str, Any] | None = None
    exact: frozenset[str] = frozenset()
    is_cut_short: bool = False  # for the cost of the measures

    @property
    def is_mcmc(self) -> bool:
        return self.stats is not None

    @property
    def divergences(self) -> int:
        return int(np.sum((self.stats or {}).get("diverging", 0)))


def _affordable(cost: float) -> int:
    ceiling = math.inf
    for seconds, fewest in _BUDGETS:
        draws = min(seconds / max(cost, 1e-9), ceiling)
        if draws >= fewest:
            step = 1_000 if draws >= 4_000 else 200
            return int(draws // step * step)
        ceiling = fewest
    return int(ceiling)


def sample(posterior: Posterior, *, sampler: str, draws: int | None, seed: int, cost: float) -> Sample:
    """Draw from the posterior. `cost` is the seconds that the measures will take for each draw.

    `auto` draws exactly whatever can be, and leaves the rest to NUTS.
    """
    joint = posterior.joint_names
    if sampler == "exact" and joint:
        raise InputError(f'sampler: the posterior of {listing(joint)} has no exact form. Use sampler = "auto".')
    exact = posterior.singles if sampler in ("auto", "exact") else []
    if sampler == "auto" or not (joint or posterior.singles):
        sampler = "nuts" if joint else "exact"
    is_cut_short = draws is None and _affordable(cost) < min(_DEFAULT_DRAWS[sampler], _DEFAULT_DRAWS["nuts"])
    if draws is None:
        is_expensive = any(term.is_expensive for each in posterior.joints for term in each.terms)
        draws = min(_DEFAULT_DRAWS[sampler] // (1 + is_expensive), _affordable(cost))
    shape, stats = (1, draws), None
    found: dict[str, Array] = {}
    if sampler != "exact":
        from bayesrel.inference.chains import run_chains

        shape = (CHAINS, math.ceil(draws / CHAINS))
        found, stats = run_chains(Posterior([] if exact else posterior.singles, posterior.joints), sampler, shape, seed)
        for model in filter(lambda each: each.derived, posterior.joints):
            reported = model.report(found)
            found = {name: each for name, each in found.items() if name not in model.names} | reported
    for each in exact:
        # A stream for each name: adding or reordering parameters leaves the others' draws as they were.
        stream = np.random.default_rng([seed, zlib.crc32(each.name.encode())])
        found[each.name] = each.posterior.draw(stream, math.prod(shape)).reshape(shape)
    found |= {pool.name: pool.draw(None, posterior.fixed | found, shape, seed) for pool in posterior.pools}
    return Sample(sampler, shape, found, stats, frozenset(each.name for each in exact), is_cut_short)
