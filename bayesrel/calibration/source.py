"""A source of synthetic evidence about some parameters, and what is inferred from it in many repeats at once."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from bayesrel.inference import summary
from bayesrel.inference.asymptotic import Fit
from bayesrel.inference.marginal import Marginal
from bayesrel.inference.priors import Prior
from relmodels.parameters import Array

POSTERIOR_COLUMNS = ("mean", "median", "hdi_low", "hdi_high", "eti_low", "eti_high")

_HUGE, _EFFECTIVELY_INFINITE = 1e307, 1e290


class Inference(NamedTuple):
    """Each parameter's `draws` and its `POSTERIOR_COLUMNS`, with a row for each repeat; and each repeat's `fits`.

    The `marginals` are those of one repeat, which show whether posterior means exist.
    """

    draws: dict[str, Array]
    summaries: dict[str, Array]
    fits: list[Fit]
    marginals: dict[str, Marginal]


class Source(Protocol):
    """A prior of None is the default one, which is scaled to each repeat's data."""

    @property
    def name(self) -> str: ...

    @property
    def kind(self) -> str:
        """What its size counts: events, trials or times; or nothing."""

    @property
    def priors(self) -> Mapping[str, Prior | None]: ...

    @property
    def own_size(self) -> int | None:
        """Its size in the study, if that has one."""

    def with_priors(self, priors: Mapping[str, Prior | None]) -> "Source":
        """The same with any of its priors replaced."""

    def simulate(self, size: int, truth: Mapping[str, Array], rng: np.random.Generator) -> list[Any]:
        """The evidence of each repeat."""

    def infer(
        self, evidence: list[Any], truth: Mapping[str, Array], rng: np.random.Generator, draws: int, level: float
    ) -> Inference:
        """The truth gives only the values that are known, and where a search starts."""


def summarise_draws(draws: Array, level: float) -> Array:
    """The `POSTERIOR_COLUMNS` of each row, as a study takes them from its draws. A row with a NaN has none."""
    ordered, size = np.sort(np.clip(draws, -_HUGE, _HUGE), axis=1), draws.shape[1]

    def quantile(probability: float) -> Array:
        below, share = divmod(probability * (size - 1), 1)
        return np.asarray(ordered[:, int(below)] * (1 - share) + ordered[:, min(int(below) + 1, size - 1)] * share)

    span, rows = min(math.floor(level * size), size - 1), np.arange(len(draws))
    first = np.argmin(ordered[:, span:] - ordered[:, : size - span], axis=1)
    tail = (1 - level) / 2
    ends = [ordered[rows, first], ordered[rows, first + span], quantile(tail), quantile(1 - tail)]
    summaries = np.stack([(ordered / size).sum(axis=1), quantile(0.5), *ends], axis=1)
    summaries[np.isnan(ordered[:, -1])] = np.nan
    return np.asarray(np.where(np.abs(summaries) >= _EFFECTIVELY_INFINITE, np.copysign(np.inf, summaries), summaries))


def summarise_exact(posterior: Marginal, level: float) -> Array:
    """The `POSTERIOR_COLUMNS` of a parameter whose posterior is known exactly."""
    found = summary.summarise_parameter(np.empty(0), posterior, level, mcmc=False)[0]
    return np.array([found["mean"], found["median"], *found["hdi"], *found["eti"]], dtype=float)
