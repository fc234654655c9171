"""Observations in groups, each of which has a gamma factor on its hazard or a beta probability of its own.

That value is integrated out, given the group's other observations. So leaving one observation out is exact, even where
it is its group's only one (Vehtari, Mononen, Tolvanen, Sivula and Winther 2016).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import betaln, gammaln

from bayesrel.inference.parameter_model import ParameterModel
from bayesrel.study.pointwise.observed import Draws, Rows
from relmodels.aliases import Array
from relmodels.errors import InputError


@dataclass(frozen=True)
class Pool:
    """`groups` gives each observation's group, which stands for some `copies`, and `events` its events."""

    parameter: ParameterModel
    groups: Rows
    copies: Array
    events: Array

    @classmethod
    def of(cls, parameter: ParameterModel, rows: Rows, events: Array) -> "Pool":
        groups = parameter.datasets[0].observations.groups
        if len(parameter.datasets) > 1 or groups is None or groups.of_record is None:
            raise InputError(f"{parameter.name} is pooled over several logs, for which there are no pointwise values.")
        return cls(parameter, groups.of_record[rows], np.maximum(groups.copies, 1), events)

    def _of_group(self, amounts: Array) -> Array:
        """For each observation, the total over its group."""
        places = np.arange(len(self.groups))
        members = sparse.csr_array((1 / self.copies[self.groups], (places, self.groups)))
        return np.asarray((np.atleast_2d(amounts) @ members)[:, self.groups])

    def _prior(self, draws: Draws) -> tuple[Array, Array]:
        if frailty := self.parameter.frailty:
            return 1 / draws[frailty.variance.name], 1 / draws[frailty.variance.name]
        assert self.parameter.groups is not None
        first, second = (draws[name] for name in self.parameter.groups.hyperparameters.values())
        return first, second

    @property
    def _of_trials(self) -> bool:
        return bool(self.parameter.groups and self.parameter.groups.of_trials)

    def _posterior(self, draws: Draws, expected: Array) -> tuple[Array, Array, Array]:
        """The two parameters of each observation's group, and that observation's own part in the second."""
        (first, second), own = self._prior(draws), expected - self.events if self._of_trials else expected
        return first + self._of_group(self.events), second + self._of_group(own), own

    def log_likelihood(self, draws: Draws, expected: Array) -> Array:
        """Beside the log hazards at the events. `expected` are the events with a factor of 1, or else the trials."""
        first, second, own = self._posterior(draws, expected)
        lowest = self._prior(draws)
        before = np.maximum(first - self.events, lowest[0]), np.maximum(second - own, lowest[1])
        if self._of_trials:
            return np.asarray(betaln(first, second) - betaln(*before))
        rising = gammaln(first) - gammaln(before[0])
        return np.asarray(rising - before[0] * np.log1p(own / before[1]) - self.events * np.log(second))

    def draw(self, draws: Draws, expected: Array, rng: np.random.Generator) -> Array:
        """Each observation's factor or probability, which its group shares."""
        first, second, _ = self._posterior(draws, expected)
        _, firsts, places = np.unique(self.groups, return_index=True, return_inverse=True)
        shared = np.where(self.copies[self.groups] > 1, np.arange(len(places)), firsts[places])
        found = rng.beta(first, second) if self._of_trials else rng.gamma(first) / second
        return np.maximum(found[:, shared], 1e-300)
