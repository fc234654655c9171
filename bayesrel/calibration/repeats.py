"""One block of repeats: a truth, synthetic evidence, and a study's estimates and intervals from that evidence."""

import base64
import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bayesrel.calibration.design import Design
from bayesrel.calibration.groups import PooledSource
from bayesrel.calibration.records import BlockRecord
from bayesrel.calibration.source import Source
from bayesrel.inference import asymptotic, summary, tails
from bayesrel.inference.asymptotic import Estimate, Fit
from bayesrel.inference.fit import IMPORTANCE, Batch, FitOptions, fit
from bayesrel.inference.marginal import Marginal
from bayesrel.inference.posterior import Posterior, fits_of
from bayesrel.inference.samplers import interpolation
from bayesrel.inference.sampling import Sampling
from bayesrel.inference.summary import POSTERIOR_COLUMNS, summarise_draws, summarise_exact
from bayesrel.inference.transforms import POSITIVE, PROBABILITY
from bayesrel.study.steps.approximations import within_requirements
from relmodels import accuracy
from relmodels.errors import InputError, located
from relmodels.measures import split_measure_key
from relmodels.parameters import Array

BLOCK = 100
COLUMNS = (
    "truth",
    "is_complement",
    *POSTERIOR_COLUMNS,
    "estimate",
    "wald_low",
    "wald_high",
    "interval_low",
    "interval_high",
)

_MAX_VALUES = 400_000  # draws of one parameter that are held at once


@dataclass(frozen=True)
class Cell:
    """One set of priors at one size. Its `label` picks its random streams.

    The sources in `varied` have that size, and the others their own. At a size of None they are known exactly.
    """

    design: Design
    label: str
    sources: Sequence[Source]
    varied: Sequence[str]
    size: int | None
    draws: int
    level: float
    seed: int

    def size_of(self, source: Source) -> int | None:
        return self.size if source.name in self.varied else source.own_size

    def stream(self, block: int, purpose: str) -> np.random.Generator:
        key = repr((self.label, self.size, block, purpose)).encode(errors="backslashreplace")
        return np.random.default_rng([self.seed, int.from_bytes(hashlib.sha256(key).digest()[:16])])


@dataclass
class Block:
    """Each quantity's `COLUMNS`, with a row for each repeat. A value that a repeat did not have is NaN.

    A row with `is_complement` is of one minus the quantity, which keeps its digits where the quantity is near 1.
    """

    rows: dict[str, Array] = field(default_factory=dict)
    without_mean: set[str] = field(default_factory=set)
    failures: dict[str, str] = field(default_factory=dict)
    inaccuracies: dict[str, str] = field(default_factory=dict)

    @classmethod
    def concatenate(cls, blocks: Sequence["Block"]) -> "Block":
        return cls(
            {name: np.concatenate([each.rows[name] for each in blocks]) for name in blocks[0].rows},
            {name for each in blocks for name in each.without_mean},
            {name: cause for each in blocks for name, cause in each.failures.items()},
            {name: cause for each in blocks for name, cause in each.inaccuracies.items()},
        )

    def to_dict(self) -> BlockRecord:
        """As JSON can hold it. The rows go as their bytes, which keeps NaN and infinity."""
        rows = {name: base64.b64encode(each.astype("<f8").tobytes()).decode() for name, each in self.rows.items()}
        return {
            "rows": rows,
            "without_mean": sorted(self.without_mean),
            "failures": self.failures,
            "rough": self.inaccuracies,
        }

    @classmethod
    def from_dict(cls, content: BlockRecord) -> "Block":
        rows = {
            name: np.frombuffer(base64.b64decode(text), "<f8").reshape(-1, len(COLUMNS))
            for name, text in content["rows"].items()
        }
        return cls(rows, set(content["without_mean"]), content["failures"], content["rough"])


class Fitted(NamedTuple):
    """Some repeats' truth, and for each source its posterior in each of them."""

    truth: dict[str, Array]
    posteriors: list[list[Posterior]]


def block_sizes(repeats: int) -> list[int]:
    return [min(BLOCK, repeats - start) for start in range(0, repeats, BLOCK)]


def run_block(cell: Cell, block: int, repeats: int) -> Block:
    """It depends on nothing but its arguments, so blocks may run in any order or process."""
    truth = _truth(cell, repeats, cell.stream(block, "truth"))
    sources = [(each, size) for each in cell.sources if (size := cell.size_of(each)) is not None]
    options = FitOptions(IMPORTANCE, cell.draws, level=cell.level, rng=cell.stream(block, "draws"), interpolate=True)
    batches = [
        fit(each.simulate(size, truth, cell.stream(block, f"evidence {each.name}")), options) for each, size in sources
    ]
    step, parts = max(_MAX_VALUES // cell.draws, 1), []
    for start in range(0, repeats, step):
        own = {name: values[start : start + step] for name, values in truth.items()}
        posteriors = [
            [_posterior(batch, repeat) for repeat in range(repeats)[start : start + step]] for batch in batches
        ]
        parts.append(summarise(cell, Fitted(own, posteriors), check_means=block == start == 0))
    return Block.concatenate(parts)


def _posterior(batch: Batch, repeat: int) -> Posterior:
    """Where sampling fails, the draws are NaN, and the maximum-likelihood fit still stands."""
    try:
        return batch[repeat]
    except InputError:
        model, options = batch.models[repeat], batch.options
        sampling = Sampling(options.sampler, (1, options.draws or 1))
        draws = dict.fromkeys(
            [*model.sampled_names, *(each.name for each in model.group_effects)], np.full(sampling.shape, np.nan)
        )
        return Posterior(draws, {}, fits_of(model, batch.optima[repeat]), model.fixed, sampling, options.level)


def _draws(posteriors: Sequence[Posterior], name: str) -> Array:
    return np.concatenate([each.draws[name] for each in posteriors])


def _summaries(posteriors: Sequence[Posterior], name: str) -> Array:
    """The `POSTERIOR_COLUMNS` of a parameter in each repeat, free of Monte Carlo error where it is exact."""
    first = posteriors[0]
    if not first.model.exact:
        return summarise_draws(_draws(posteriors, name), first.level)
    if first.model.exact[0].counts is None:
        return np.tile(summarise_exact(first.marginals[name], first.level), (len(posteriors), 1))
    tables = (interpolation.table_of(each.model.exact[0], each.level) for each in posteriors)
    return np.array([interpolation.summaries_in(table) for table in tables])


def _heaviest_tailed(posteriors: Sequence[Posterior]) -> Mapping[str, Marginal]:
    """The marginals of the repeat with the fewest events, which show whether posterior means exist."""

    def events(posterior: Posterior) -> float:
        return sum(each.counts.events for each in posterior.model.exact if each.counts)

    return min((each for each in posteriors if each.marginals), key=events, default=posteriors[0]).marginals


def _truth(cell: Cell, repeats: int, rng: np.random.Generator) -> dict[str, Array]:
    design = cell.design
    truth = {name: np.full(repeats, value) for name, value in design.values.items()}
    if not design.from_prior:
        return truth | {each.name: each.draw(repeats, rng) for each in cell.sources if isinstance(each, PooledSource)}
    marginals = {name: prior.posterior(None) for each in cell.sources for name, prior in each.priors.items() if prior}
    lacking = np.ones(repeats, dtype=bool)
    for _ in range(200):
        for name, marginal in marginals.items():
            truth[name][lacking] = marginal.draw(rng, int(lacking.sum()))
        lacking[:] = False
        for names, holds, text in design.system.requirements:
            if truth.keys() >= set(names) and (broken := ~holds(*(truth[name] for name in names))).any():
                lacking, problem = lacking | broken, text
        if not lacking.any():
            return truth
    raise InputError(f"truth: {problem}, and most of the prior violates that.")


def summarise(cell: Cell, fitted: Fitted, *, check_means: bool) -> Block:
    block, system = Block(), cell.design.system
    for posteriors in fitted.posteriors:
        first = posteriors[0]
        for name in filter(fitted.truth.__contains__, first.draws):
            bayes, estimates = _summaries(posteriors, name), [each.fits[name].estimates[name] for each in posteriors]
            frequentist = _frequentist(estimates, cell.level, _interval_bounds(cell, name))
            block.rows[name] = np.column_stack([fitted.truth[name], np.zeros(len(bayes)), bayes, frequentist])
            if np.isnan(bayes[:, 1]).any():
                block.failures[name] = "its posterior is too irregular for importance sampling."
            elif check_means and not first.model.exact:
                withheld = summary.summarise_parameter(
                    first.draws[name], first.marginals[name], cell.level, mcmc=False
                )[1]
                if "mean" in withheld:
                    block.without_mean.add(name)
    for key in cell.design.measures:
        with accuracy.collecting() as inaccuracies:
            with located("truth"):
                truth = system.evaluate(key, parameters=fitted.truth)
            complement = system.complement_key(key)
            is_complement = (truth > 0.5) & bool(complement)
            block.rows[key] = np.empty((len(truth), len(COLUMNS)))
            for own, chosen in ((key, ~is_complement), (complement, is_complement)):
                if own and chosen.any():
                    measure = _Measure(cell, own, fitted, np.flatnonzero(chosen))
                    block.rows[key][chosen] = measure.rows(is_complement=own != key)
                    if measure.failure:
                        block.failures[key] = measure.failure
                    if check_means and not measure.has_mean():
                        block.without_mean.add(key)
        if inaccuracies:
            block.inaccuracies[key] = inaccuracies[0].cause
    return block


def _interval_bounds(cell: Cell, name: str) -> tuple[float, float]:
    """The bounds on whose log or logit scale a study gives a parameter's asymptotic interval."""
    source = next(each for each in cell.sources if name in each.priors)
    if source.kind != "times":
        return PROBABILITY if source.kind == "trials" else POSITIVE
    return cell.design.system.parameters[name].bounds


def _frequentist(estimates: Sequence[Estimate], level: float, bounds: tuple[float, float]) -> Array:
    found = [asymptotic.intervals(each, level, bounds) for each in estimates]
    none = [None, None]
    return np.array([[each["estimate"], *(each["wald"] or none), *(each["interval"] or none)] for each in found], float)


class _Measure:
    """A measure in the `chosen` repeats. Where a study would stop with an error, the repeat has no interval."""

    def __init__(self, cell: Cell, key: str, fitted: Fitted, chosen: np.ndarray) -> None:
        self.cell, self.key, self.system, self.failure = cell, key, cell.design.system, ""
        self.bounds = self.system.measures[split_measure_key(key)[0]].bounds
        needed = self.system.required_parameters(key)
        self.truth = {name: fitted.truth[name][chosen] for name in needed}
        self.owners = owners = {name: each for each in fitted.posteriors for name in each[0].draws if name in needed}
        self.draws = {name: _draws([each[repeat] for repeat in chosen], name) for name, each in owners.items()}
        self.fits: list[dict[str, Fit]] = [{name: each[i].fits[name] for name, each in owners.items()} for i in chosen]
        self.known = {name: values for name, values in self.truth.items() if name not in owners}
        self.values = np.broadcast_to(self._values(), (len(chosen), cell.draws))

    def rows(self, *, is_complement: bool) -> Array:
        truth = np.broadcast_to(self.system.evaluate(self.key, parameters=self.truth), len(self.fits))
        bayes = summarise_draws(self.values, self.cell.level)
        frequentist = _frequentist(self._estimates(), self.cell.level, self.bounds)
        return np.column_stack([truth, np.full(len(truth), is_complement), bayes, frequentist])

    def has_mean(self) -> bool:
        """By a study's own test, on one repeat."""
        if not self.draws or np.isnan(self.values[0]).any():
            return not self.draws

        def evaluate(values: Mapping[str, Array]) -> Array:
            return np.asarray(self.system.evaluate(self.key, parameters={**self._known_in(0), **values}))

        bounded, is_expensive = bool(np.isfinite(self.bounds).all()), self.system.cost(self.key) > tails.EXPENSIVE
        with accuracy.collecting():
            marginals = {name: _heaviest_tailed(each)[name] for name, each in self.owners.items()}
            tail = tails.probe(evaluate, marginals, n_draws=self.cell.draws, bounded=bounded, is_expensive=is_expensive)
        found = summary.summarise_measure(self.values[:1], self.cell.level, mcmc=False, bounds=self.bounds, tail=tail)
        return "mean" not in found[1]

    def _known_in(self, repeat: int) -> dict[str, float]:
        return {name: float(values[repeat]) for name, values in self.known.items()}

    def _values(self) -> Array:
        known = {name: values[:, None] for name, values in self.known.items()}
        try:
            return np.asarray(self.system.evaluate(self.key, parameters=known | self.draws))
        except InputError:
            return np.stack([self._values_in(repeat) for repeat in range(len(self.fits))])

    def _values_in(self, repeat: int) -> Array:
        known, shape = self._known_in(repeat), (1, self.cell.draws)
        draws = {name: each[[repeat]] for name, each in self.draws.items()}
        posterior = Posterior(draws, {}, {}, known, Sampling("exact", shape), self.cell.level)
        try:
            posterior = within_requirements(posterior, self.system, [self.key])[0]
            return np.asarray(self.system.evaluate(self.key, parameters={**known, **posterior.draws})[0])
        except InputError as error:
            self.failure = str(error)
            return np.full(self.cell.draws, np.nan)

    def _estimates(self) -> list[Estimate]:
        """The delta method on all regular repeats at once, and a study's own treatment of the others."""
        regular = [
            repeat
            for repeat, fits in enumerate(self.fits)
            if all(own.estimates[name].se is not None and not own.unidentified.size for name, own in fits.items())
        ]
        found = self._delta_method(regular) if regular and self.draws else {}
        return [
            found.get(repeat) or asymptotic.estimate_measure(self.system, self.key, fits, self._known_in(repeat))
            for repeat, fits in enumerate(self.fits)
        ]

    def _delta_method(self, repeats: list[int]) -> dict[int, Estimate]:
        points = {name: np.array([self.fits[repeat][name].point[name] for repeat in repeats]) for name in self.draws}
        try:
            values, derivatives = self.system.gradient(
                self.key, points | {n: v[repeats] for n, v in self.known.items()}
            )
        except InputError:
            return {}
        found = {}
        with np.errstate(all="ignore"):
            for index, repeat in enumerate(repeats):
                spread: list[float] = []
                for own in {id(each): each for each in self.fits[repeat].values()}.values():
                    spread += list(
                        np.array([derivatives[n][index] if n in derivatives else 0.0 for n in own.point]) @ own.spread
                    )
                if math.isfinite(values[index]) and math.isfinite(se := math.hypot(*spread)):
                    found[repeat] = Estimate(float(values[index]), se)
        return found
