"""Observations with their pointwise log-likelihood. Arrays of draws have a row for each draw."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pytensor.tensor as pt
from numpy.typing import NDArray

from bayesrel.inference.likelihoods.likelihood import Form
from relmodels._backend.compiled import GRAPH_LOCK, BatchFunction
from relmodels.aliases import Array

type Numbers = Array | NDArray[np.int64]
type Rows = NDArray[np.intp]
type Draws = Mapping[str, Array]  # columns, with a row for each draw

_MOST_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Observed:
    """What one `log` shows of one `subject`. Its `kind` says what the `values` are, and so what their density is of.

    `details` are the rest of each observation, such as its exposure or whether it ended, and `labels` say which it is.
    A widened fit has raised the likelihood to a `power` below 1. Not every kind can be predicted.
    """

    subject: str
    kind: str
    log: str
    values: Numbers
    log_likelihood: Callable[[Draws], Array]
    predict: Callable[[Draws, np.random.Generator], Array] | None = None
    details: Mapping[str, Numbers] = field(default_factory=dict)
    labels: Mapping[str, NDArray[np.generic]] = field(default_factory=dict)
    power: float = 1.0


def size_of(draws: Draws) -> int:
    return max(map(len, draws.values()), default=1)


@functools.lru_cache(maxsize=64)
def _compiled(form: Form, n_values: int, n_columns: int) -> BatchFunction:
    with GRAPH_LOCK:
        values, columns = ([pt.dscalar() for _ in range(count)] for count in (n_values, n_columns))
        return BatchFunction([*values, *columns], form(values, columns), derivatives=False)


def evaluate(form: Form, values: Sequence[Array], columns: Sequence[Array]) -> Array:
    """A form at each draw of its `values` and each record of its `columns`. A column may differ between draws."""
    inputs = np.broadcast_arrays(*values, *map(np.atleast_2d, columns))
    found, function = np.empty(inputs[0].shape), _compiled(form, len(values), len(columns))
    step = max(_MOST_AT_ONCE // max(found.shape[1], 1), 1)
    for part in (slice(start, start + step) for start in range(0, len(found) if found.size else 0, step)):
        found[part] = function([each[part] for each in inputs], found[part].shape)[0]
    return found


def solve_rising(function: Callable[[Array], Array], targets: Array, typical: float) -> Array:
    """The times above 0 at which a rising function reaches its targets, to 5 digits; infinite where it never does."""
    low, width = np.full(targets.shape, np.log(typical) - 25), 45.0
    with np.errstate(all="ignore"):
        never = function(np.exp(low + width)) < targets
        for _ in range(22):
            width /= 2
            low += width * (function(np.exp(low + width)) < targets)
    return np.where(never, np.inf, np.exp(low + width / 2))
