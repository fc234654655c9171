"""The log-likelihood and log posterior of blocks that differ only in their data, evaluated together."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from bayesrel.inference.block import Block
from bayesrel.inference.expert_prior import ExpertPrior
from bayesrel.inference.likelihoods.likelihood import Records
from bayesrel.inference.optimize import Rows
from bayesrel.inference.priors import Prior
from bayesrel.inference.truncated_prior import Truncated
from relmodels.parameters import Array


def batches(blocks: Sequence[Block]) -> list[list[int]]:
    """The places of the blocks, in sets that can share a `Density`."""
    found: dict[object, list[int]] = defaultdict(list)
    for place, block in enumerate(blocks):
        priors = tuple(each if isinstance(each, ExpertPrior | Truncated) else type(each) for each in _priors(block))
        forms = tuple((each.form, each.parameters, _width(each)) for each in block.records)
        found[tuple(block.names), priors, forms, block.approach is None].append(place)
    return list(found.values())


class Density:
    """Points have the shape (block, point, coefficient), and `rows` says which of the blocks they are for.

    Each method gives the log densities, and their gradients on the unconstrained scale if those are asked for.
    Several blocks must be `padded`. One that is has the same values, to the last digit, in any batch.
    """

    def __init__(self, blocks: Sequence[Block], *, padded: bool = False) -> None:
        self.blocks, first = blocks, blocks[0]
        self._names, self._transforms = first.names, first.transforms
        self._fixed = {name: np.array([[each.fixed[name]] for each in blocks]) for name in first.fixed}
        self._constants = np.array([[sum(each.constant for each in block.likelihoods)] for block in blocks], float)
        self._records = [
            (own[0], *_stacked(own, _width(own[0]) if padded else len(own[0].weights)))
            for own in zip(*(each.records for each in blocks), strict=True)
        ]
        self._priors = [_Priors(own) for own in zip(*map(_priors, blocks), strict=True)]

    def log_likelihood(self, points: Array, rows: Rows, *, gradient: bool = True) -> tuple[Array, Array]:
        shape, places = points.shape[:2], {name: place for place, name in enumerate(self._names)}
        values = {name: np.broadcast_to(each[rows], shape) for name, each in self._fixed.items()}
        values |= {name: self._transforms[place].backward(points[..., place]) for name, place in places.items()}
        total, gradients = np.zeros(shape) + self._constants[rows], np.zeros(points.shape)
        with np.errstate(all="ignore"):
            for records, columns, weights in self._records:
                function = records.compiled(derivatives=gradient)
                own = [values[name] for name in records.parameters]
                log_density, *derivatives = function(own, columns[:, rows], weights[rows], shape)
                total += log_density
                for name, derivative in zip(records.parameters, derivatives, strict=gradient):
                    if name in places:
                        gradients[..., places[name]] += derivative
            for place, transform in enumerate(self._transforms if gradient else ()):
                gradients[..., place] *= transform.derivative(points[..., place])
        return np.where(np.isnan(total), -np.inf, total), gradients

    def log_posterior(self, points: Array, rows: Rows, *, gradient: bool = True) -> tuple[Array, Array]:
        total, gradients = self.log_likelihood(points, rows, gradient=gradient)
        with np.errstate(all="ignore"):
            for place, priors in enumerate(self._priors):
                log_density, derivative = priors.of_rows(rows).log_density(points[..., place])
                total += log_density
                gradients[..., place] += derivative
        return total, gradients


class _Priors:
    """One coefficient's prior in each block. Default priors are scaled to the data, so may differ."""

    def __init__(self, priors: Sequence[Prior]) -> None:
        self._first, self._fields = priors[0], dict[str, Array]()
        if any(each != priors[0] for each in priors):
            names = [each.name for each in fields(priors[0])]
            self._fields = {name: np.array([[getattr(each, name)] for each in priors]) for name in names}

    def of_rows(self, rows: Rows) -> Prior:
        if not self._fields:
            return self._first
        return type(self._first)(**{name: each[rows] for name, each in self._fields.items()})


def _priors(block: Block) -> list[Prior]:
    return [each.prior for each in block.coefficients]


def _width(records: Records) -> int:
    """Their number, rounded up to one of a few. It depends on no other block, and so neither do their sums."""
    count = len(records.weights)
    step = max(2 ** (count.bit_length() - 2), 16)
    return count if count == 1 else -(-count // step) * step


def _stacked(each_block: Sequence[Records], longest: int) -> tuple[Array, Array]:
    """Columns as (column, block, record), and weights. A block with fewer records repeats its last with no weight."""
    columns = np.empty((len(each_block[0].columns), len(each_block), longest))
    weights = np.zeros((len(each_block), longest))
    for row, records in enumerate(each_block):
        count = len(records.weights)
        columns[:, row, :count], columns[:, row, count:] = records.columns, records.columns[:, -1:]
        weights[row, :count] = records.weights
    return columns, weights
