"""Posterior draws: independent ones from each exact marginal, or Markov chains through PyMC."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.inference.unknown import Unknown
from relmodels import InputError
from relmodels.parameters import Array

SAMPLERS = ("auto", "exact", "nuts", "metropolis")
CHAINS = 4

_DEFAULT_DRAWS = {"exact": 100_000, "nuts": 8_000, "metropolis": 20_000}
_FEWEST_DEFAULT_DRAWS = 4_000
_SECONDS = 15.0  # for evaluating the measures, when the number of draws is left open
_TUNING = 1_000


@dataclass(frozen=True)
class Sample:
    """Each unknown's draws, with shape (chain, draw). `stats` are the sampler's own, for MCMC."""

    sampler: str
    shape: tuple[int, int]
    draws: dict[str, Array]
    stats: dict[str, Any] | None = None

    @property
    def is_mcmc(self) -> bool:
        return self.stats is not None

    @property
    def divergences(self) -> int:
        return int(np.sum((self.stats or {}).get("diverging", 0)))


def sample(unknowns: Sequence[Unknown], *, sampler: str, draws: int | None, seed: int, cost: float) -> Sample:
    """Draw from the posterior. `cost` is the seconds that the measures will take for each draw.

    Every posterior is a product of one-dimensional ones, so `auto` is `exact`.
    """
    if sampler == "auto" or not unknowns:
        sampler = "exact"
    if draws is None:
        affordable = int(_SECONDS / max(cost, 1e-9)) // 1_000 * 1_000
        draws = min(_DEFAULT_DRAWS[sampler], max(affordable, _FEWEST_DEFAULT_DRAWS))
    if sampler != "exact":
        return _through_pymc(unknowns, sampler, math.ceil(draws / CHAINS), seed)
    # A stream for each name: adding or reordering parameters leaves the others' draws as they were.
    streams = {each.name: np.random.default_rng([seed, zlib.crc32(each.name.encode())]) for each in unknowns}
    return Sample(
        sampler, (1, draws), {each.name: each.posterior.draw(streams[each.name], draws)[None] for each in unknowns}
    )


def _through_pymc(unknowns: Sequence[Unknown], sampler: str, draws: int, seed: int) -> Sample:
    import pymc as pm

    from bayesrel.inference.pymc_model import build_model

    # Starts spread over the posterior let R-hat notice chains that do not meet.
    starts = [{each.name: each.posterior.quantile(p) for each in unknowns} for p in np.linspace(0.1, 0.9, CHAINS)]
    with build_model(unknowns) as model, np.errstate(all="ignore"):
        if sampler == "nuts":
            method = {"nuts_sampler": "pymc", "init": "adapt_diag", "target_accept": 0.9}
        else:
            # One step for all: it still updates them one at a time, but compiles the model once.
            scales = np.array([_proposal_scale(each) for each in unknowns])
            method = {"step": pm.Metropolis(model.free_RVs, S=scales, blocked=True)}
        try:
            trace = pm.sample(
                draws,
                tune=_TUNING,
                chains=CHAINS,
                cores=1,
                random_seed=seed,
                initvals=starts,
                quiet=True,
                progressbar=False,
                compute_convergence_checks=False,
                **method,
            )
        except pm.exceptions.SamplingError:
            raise InputError(f'{sampler} cannot start on so extreme a posterior. Use sampler = "exact".') from None
    stats = {
        name: values.to_numpy()
        for name, values in trace["sample_stats"].items()
        if not name.startswith(("perf", "process"))
    }
    return Sample(
        sampler, (CHAINS, draws), {each.name: trace["posterior"][each.name].to_numpy() for each in unknowns}, stats
    )


def _proposal_scale(unknown: Unknown) -> float:
    """About 2.4 posterior sds on the scale that PyMC samples: the best for a random walk in one dimension."""
    ends = unknown.posterior.quantile([0.16, 0.84])
    bottom, top = getattr(unknown.prior, "a", 0.0), unknown.posterior.top
    free = np.log(ends - bottom) - (np.log(top - ends) if top < math.inf else 0.0)
    return 1.2 * min(free[1] - free[0], 100.0)
