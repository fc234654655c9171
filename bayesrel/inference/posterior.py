"""What has been inferred of a system's parameters."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bayesrel.inference import asymptotic
from bayesrel.inference.asymptotic import Fit
from bayesrel.inference.marginal import Marginal, from_draws
from bayesrel.inference.mle import Optimum
from bayesrel.inference.model import Model
from bayesrel.inference.posterior_number import PosteriorNumber
from bayesrel.inference.sampling import Sampling
from bayesrel.inference.scenario import Scenario
from bayesrel.inference.transforms import POSITIVE
from fuzzyrel.numbers import FuzzyNumber
from relmodels.parameters import Array


@dataclass(frozen=True)
class Posterior:
    """Each uncertain quantity has joint `draws`, a marginal, and the maximum-likelihood fit that it is in.

    The others are `fixed`. Either kind may have a fuzzy number from `experts`. `level` is the probability of its
    intervals. One that `fit` gave also has its `model`, each block's optimum, and the draws of those `coefficients`
    from which others are derived. Only with `takes_defaults` may a parameter be left to the system's default.
    """

    draws: Mapping[str, Array]
    marginals: Mapping[str, Marginal]
    fits: Mapping[str, Fit]
    fixed: Mapping[str, float]
    sampling: Sampling
    level: float
    experts: Mapping[str, FuzzyNumber] = field(default_factory=dict)
    model: Model = field(default_factory=Model)
    optima: Sequence[Optimum] = ()
    coefficients: Mapping[str, Array] = field(default_factory=dict)
    takes_defaults: bool = False

    @property
    def size(self) -> int:
        """The number of draws. Where nothing is uncertain, one point says it all."""
        return self.sampling.size if self.draws else 1

    @cached_property
    def numbers(self) -> dict[str, FuzzyNumber]:
        """The expert's fuzzy number of each quantity, or else its posterior's."""
        own: dict[str, FuzzyNumber] = {name: PosteriorNumber(self.marginals[name]) for name in self.marginals}
        return own | dict(self.experts)

    @cached_property
    def estimates(self) -> dict[str, float]:
        """By maximum likelihood; or the posterior median, where the data give no estimate inside the range."""
        found = {}
        for name, draws in self.draws.items():
            value, se = self.fits[name].estimates[name]
            found[name] = float(np.median(draws)) if value is None or se is None else value
        return found

    def subsample(self, count: float = math.inf) -> dict[str, Array]:
        """At most so many draws, flat, and evenly spaced so that a Markov chain's are nearly independent."""
        if count >= self.size:
            return {name: each.ravel() for name, each in self.draws.items()}
        taken = np.linspace(0, self.size - 1, int(count)).astype(int)
        return {name: each.ravel()[taken] for name, each in self.draws.items()}

    def resampled(self, taken: np.ndarray) -> "Posterior":
        """With the draws at these flat places, in place of all."""

        def take(draws: Mapping[str, Array]) -> dict[str, Array]:
            return {name: each.ravel()[taken].reshape(self.sampling.shape) for name, each in draws.items()}

        draws = take(self.draws)
        marginals = {**self.marginals, **marginals_of(self.model, draws)} if self.optima else self.marginals
        return replace(self, draws=draws, coefficients=take(self.coefficients), marginals=marginals)

    def only(self, names: Collection[str]) -> "Posterior":
        """Without any other quantity."""

        def kept[T](each: Mapping[str, T]) -> dict[str, T]:
            return {name: each[name] for name in each if name in names}

        return replace(
            self,
            draws=kept(self.draws),
            marginals=kept(self.marginals),
            fits=kept(self.fits),
            fixed=kept(self.fixed),
            experts=kept(self.experts),
        )

    def at(self, scenario: Scenario) -> "Posterior":
        """The same posterior, with the system's parameters as they are in the scenario."""
        found = self
        if scenario.covariates or scenario.time is not None:
            found = found._under_conditions(scenario)
        if scenario.group is not None:
            found = found._of_group(scenario.group)
        if scenario.changes:
            found = found.only({*found.draws, *found.fixed, *found.experts} - scenario.changes.keys())
            found = replace(found, fixed={**found.fixed, **scenario.changes})
        return found

    def _under_conditions(self, scenario: Scenario) -> "Posterior":
        """What a design has set stays set. An expert's number is about one scenario, so is left behind."""
        parameters = [each.at(scenario) for each in self.model.parameters]
        derived = {each.likelihood_name: each.derived for each in parameters}
        optima = [replace(each, block=each.block.with_derived(derived)) for each in self.optima]
        model = replace(self.model, parameters=parameters, blocks=[each.block for each in optima])
        moved: dict[str, Array] = {}
        for block in model.blocks:
            if block.names and self.coefficients.keys() >= set(block.names):
                moved |= block.report(self.coefficients)
        moved |= model.of_group(None, self.coefficients, self.sampling.seed)
        changes = {name: value for name, value in self.fixed.items() if model.fixed.get(name) != value}
        marginals, fits = marginals_of(model, {**self.draws, **moved}), fits_of(model, optima)
        return replace(
            self,
            draws={**self.draws, **moved},
            marginals={**self.marginals, **{name: marginals[name] for name in moved}},
            fits={**self.fits, **{name: fits[name] for name in moved}},
            fixed={name: value for name, value in self.fixed.items() if name not in moved},
            experts={name: number for name, number in self.experts.items() if name not in moved},
            model=model,
            optima=optima,
        ).at(Scenario(changes=changes))

    def _of_group(self, group: str) -> "Posterior":
        """Its asymptotic fit is from its own data alone. In a parameter for which it has none, it is a new group."""
        draws, marginals, fits = dict(self.draws), dict(self.marginals), dict(self.fits)
        known: dict[str, Array | float] = {**self.model.known_in_blocks, **self.draws}
        sampling = self.sampling
        for effect in self.model.group_effects:
            if group in effect.groups:
                draws[effect.name] = effect.draw(group, known, sampling.shape, sampling.seed)
                marginals[effect.name] = from_draws(draws[effect.name], effect.range)
                fits[effect.name] = asymptotic.fit_counted(effect.name, effect.weighted(group))
        for name, own in self.model.of_group(group, self.coefficients, sampling.seed).items():
            if name in draws:
                draws[name], marginals[name], fits[name] = own, from_draws(own, POSITIVE), asymptotic.no_fit([name])
        return replace(self, draws=draws, marginals=marginals, fits=fits, sampling=replace(sampling, stats=None))


def fits_of(model: Model, optima: Sequence[Optimum]) -> dict[str, Fit]:
    """The maximum-likelihood fit that each quantity is in. The value of a new group has none."""
    found = {each.name: asymptotic.fit_counted(each.name, each.counts) for each in model.exact}
    found |= {each.name: asymptotic.fit_counted(each.name, None) for each in model.group_effects}
    return found | {name: each.fit for each in optima for name in each.block.reported}


def marginals_of(model: Model, draws: Mapping[str, Array]) -> Mapping[str, Marginal]:
    """Exact where they are known, and else from the draws."""
    exact = {each.name: each for each in model.exact}
    ranges = {name: block.reported for block in model.blocks for name in block.reported}
    ranges |= {each.name: {each.name: each.range} for each in model.group_effects}

    def marginal(name: str) -> Marginal:
        if name in exact:
            return exact[name].marginal
        others = {other: (draws[other], scale) for other, scale in ranges[name].items() if other != name}
        return from_draws(draws[name], ranges[name][name], others)

    return _OnDemand([*exact, *ranges], marginal)


class _OnDemand(Mapping[str, Marginal]):
    """A marginal can take milliseconds to tabulate, and a large batch of fits needs few of them."""

    def __init__(self, names: Sequence[str], make: Callable[[str], Marginal]) -> None:
        self._made: dict[str, Marginal | None] = dict.fromkeys(names)
        self._make = make

    def __getitem__(self, name: str) -> Marginal:
        found = self._made[name] = self._made[name] or self._make(name)
        return found

    def __iter__(self) -> Iterator[str]:
        return iter(self._made)

    def __len__(self) -> int:
        return len(self._made)
