"""Fitting models: a study is a batch of one, and a fleet or a calibration is a larger one."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayesrel.inference.coefficient import Coefficient
from bayesrel.inference.memory import require_room
from bayesrel.inference.mle import Optimum, find_optima
from bayesrel.inference.model import Model
from bayesrel.inference.posterior import Posterior, fits_of, marginals_of
from bayesrel.inference.samplers import fast, importance, interpolation, irregular
from bayesrel.inference.samplers.target import Target
from bayesrel.inference.sampling import Sampling
from relmodels.errors import InputError, listing
from relmodels.parameters import Array

SAMPLERS = ("auto", "exact", "nuts", "metropolis")
IMPORTANCE = "plain_importance"
CHAINS = 4

_DEFAULT_DRAWS = {"exact": 100_000, "auto": 8_000, IMPORTANCE: 8_000, "nuts": 8_000, "metropolis": 20_000}
# When the number of draws is left open, it is the most that the measures can take in these seconds. They are stretched
# rather than go below the count beside them.
_BUDGETS = ((15.0, 4_000), (25.0, 1_000), (40.0, 400))
_SPARE_SECONDS = 0.1  # that the measures may take for `auto` to give more draws than usual


@dataclass(frozen=True)
class FitOptions:
    """`cost` is the seconds that the measures will take for each draw, which sets the `draws` if they are left open.

    Each quantity has its own random stream from the `seed`, unless all the models are to draw from one `rng` in turn.
    With `interpolate`, exact posteriors are drawn from tables that the whole batch shares.
    """

    sampler: str = "auto"
    draws: int | None = None
    seed: int = 0
    level: float = 0.95
    cost: float = 0.0
    rng: np.random.Generator | None = None
    interpolate: bool = False
    n_measures: int = 0  # whose draws must fit in memory beside the parameters'

    def stream(self, name: str) -> np.random.Generator:
        """Adding or reordering parameters leaves the others' draws as they were."""
        return self.rng or np.random.default_rng([self.seed, zlib.crc32(name.encode())])


def fit(models: Sequence[Model], options: FitOptions) -> "Batch":
    """The posterior of each model. Their optima are found together, with one compiled likelihood for each form."""
    optima = iter(find_optima([block for model in models for block in model.blocks]))
    return Batch(models, [[next(optima) for _ in model.blocks] for model in models], options)


@dataclass(frozen=True)
class Batch:
    """A model is sampled when its posterior is asked for, so memory holds few draws and one failure stops no other."""

    models: Sequence[Model]
    optima: Sequence[Sequence[Optimum]]
    options: FitOptions

    def __len__(self) -> int:
        return len(self.models)

    def __getitem__(self, place: int) -> Posterior:
        model, optima, options = self.models[place], self.optima[place], self.options
        for each in optima:
            each.check()
        sampling = _plan(model, optima, options, options.sampler)
        require_room(model, sampling.size, options.n_measures)
        draws, sampling = _sample_blocks(model, optima, sampling, options)
        for each in (each for each in optima if each.block.approach):
            draws |= irregular.sample(each, options.stream(each.block.names[0]), sampling.shape)
        coefficients = {name: draws[name] for block in model.blocks if block.derived for name in block.names}
        for block in model.blocks:
            if block.derived:
                reported = block.report(draws)
                draws = {name: each for name, each in draws.items() if name not in block.names} | reported
        for coefficient in model.exact:
            if coefficient.name in sampling.exact:
                draws[coefficient.name] = _draw_exactly(coefficient, sampling.size, options).reshape(sampling.shape)
        for effect in model.group_effects:
            draws[effect.name] = effect.draw(None, model.known_in_blocks | draws, sampling.shape, options.seed)
        draws |= model.of_group(None, coefficients, options.seed)
        marginals, fits = marginals_of(model, draws), fits_of(model, optima)
        return Posterior(draws, marginals, fits, model.fixed, sampling, options.level, {}, model, optima, coefficients)


def _plan(model: Model, optima: Sequence[Optimum], options: FitOptions, sampler: str) -> Sampling:
    """Unless the options ask for MCMC, whatever can be is drawn exactly. The `sampler` takes the rest."""
    sampled, draws = model.sampled_names, options.draws
    if sampler == "exact" and sampled:
        raise InputError(f'sampler: the posterior of {listing(sampled)} has no exact form. Use sampler = "auto".')
    exact = frozenset(() if options.sampler in ("nuts", "metropolis") else (each.name for each in model.exact))
    if not sampled and (sampler == "auto" or not model.exact):
        sampler = "exact"
    suits_chains = model.exact or any(each.coefficients and not each.approach for each in model.blocks)
    if sampler in ("nuts", "metropolis") and not suits_chains:
        sampler = "auto"
    is_cut_short = False
    if draws is None:
        usual, most = _DEFAULT_DRAWS[sampler], affordable_draws(options.cost)
        is_cut_short = most < min(usual, _DEFAULT_DRAWS["nuts"])
        if any(each.is_expensive for block in model.blocks for each in block.likelihoods):
            usual //= 2
        elif sampler == "auto":
            usual = max(usual, _useful_draws(optima, options.cost))
        draws = min(usual, most)
    shape = (CHAINS, math.ceil(draws / CHAINS)) if sampler in ("nuts", "metropolis") else (1, draws)
    return Sampling(sampler, shape, options.seed, None, exact, is_cut_short)


def _useful_draws(optima: Sequence[Optimum], cost: float) -> int:
    useful = [fast.useful_draws(each) for each in optima if each.block.coefficients]
    if not all(useful) or any(each.block.approach for each in optima):
        return 0
    return min(max(useful), int(_SPARE_SECONDS / max(cost, 1e-9)) // 1_000 * 1_000)


def affordable_draws(cost: float) -> int:
    ceiling = math.inf
    for seconds, fewest in _BUDGETS:
        draws = min(seconds / max(cost, 1e-9), ceiling)
        if draws >= fewest:
            step = 1_000 if draws >= 4_000 else 200
            return int(draws // step * step)
        ceiling = fewest
    return int(ceiling)


def _sample_blocks(
    model: Model, optima: Sequence[Optimum], sampling: Sampling, options: FitOptions
) -> tuple[dict[str, Array], Sampling]:
    """The draws of every coefficient that is not drawn exactly, nor by an approach of its own."""
    sampled = [each for each in optima if each.block.coefficients and not each.block.approach]
    if sampling.sampler == "exact":
        return {}, sampling
    if sampling.sampler == IMPORTANCE:
        draws: dict[str, Array] = {}
        for each in sampled:
            draws |= importance.sample(each, options.stream(each.block.names[0]), sampling.shape)
        return draws, sampling
    if sampling.sampler == "auto":
        others = {irregular.name_of(each.block.approach) for each in optima if each.block.approach}
        if found := _sample_fast(sampled, others, sampling, options):
            return found
        sampling = _plan(model, optima, options, "nuts")

    from bayesrel.inference.samplers.mcmc import run_chains

    singles = [each for each in model.exact if each.name not in sampling.exact]
    draws, stats = run_chains(singles, sampled, sampling.sampler, sampling.shape, options.seed)
    return draws, replace(sampling, stats=stats)


def _sample_fast(
    optima: Sequence[Optimum], others: set[str], sampling: Sampling, options: FitOptions
) -> tuple[dict[str, Array], Sampling] | None:
    """None if any block needs MCMC. `others` are the samplers of the model's other blocks."""
    draws, samplers = dict[str, Array](), set(others)
    for optimum in optima:
        block = optimum.block
        drawn = fast.sample(Target.of(optimum), options.stream(block.names[0]), sampling.size)
        if drawn is None:
            return None
        samplers.add(drawn.sampler)
        for name, transform, column in zip(block.names, block.transforms, drawn.points.T, strict=True):
            draws[name] = np.ascontiguousarray(transform.backward(column)).reshape(sampling.shape)
    return draws, replace(sampling, sampler="+".join(sorted(samplers)))


def _draw_exactly(coefficient: Coefficient, size: int, options: FitOptions) -> Array:
    rng = options.stream(coefficient.name)
    if options.interpolate and coefficient.counts:
        return interpolation.draws_from(interpolation.table_of(coefficient, options.level), rng, size)
    return coefficient.marginal.draw(rng, size)
