"""The likelihood of the gaps between failures under imperfect repair."""

from collections.abc import Iterator, Sequence

import numpy as np
import pytensor.tensor as pt
from numpy.typing import NDArray

from bayesrel.inference.likelihoods.likelihood import Expression, Records, by_size
from bayesrel.inference.likelihoods.regression import linear_predictor
from bayesrel.inference.terms.kijima import Kijima
from relmodels._backend.compiled import GRAPH_LOCK
from relmodels.aliases import Tensor
from relmodels.parameters import Array


def records(names: tuple[str, ...], sign: int, design: Array, trend: Kijima) -> list[Records]:
    """A gap depends on all its unit's earlier ones, so the form holds the data."""
    with GRAPH_LOCK:
        symbols, total, width = [pt.dscalar() for _ in names], pt.constant(np.float64(0)), 0
        for places, is_real, log_hazards, expected in of_gaps(symbols, sign, design, trend):
            weights = is_real * trend.history.weights[places]
            total += (weights * (~trend.is_last[places] * log_hazards - expected)).sum()
            width += places.size
    return [Records(Expression(symbols, total, width), names)]


def of_gaps(
    values: Sequence[Tensor], sign: int, design: Array, trend: Kijima
) -> Iterator[tuple[NDArray[np.int64], NDArray[np.bool_], Tensor, Tensor]]:
    """For some units at a time: their `gaps_of`, the log hazard at each one's end, and its cumulative hazard."""
    rate, effects = values[0], values[1 : 1 + design.shape[1]]
    own, lengths = trend.named(rate, values[1 + len(effects) :]), trend.history.ends - trend.history.starts
    for units in by_size(trend.lasts - trend.firsts + 1):
        places, is_real = trend.gaps_of(units)
        log_rate = pt.log(rate) + sign * linear_predictor(effects, design.T[:, places])
        ages = trend.virtual_ages(own, units)
        expected = pt.exp(log_rate) * (trend.integral(own, ages + lengths[places]) - trend.integral(own, ages))
        # A new unit may have no finite hazard, so a gap of 0 is taken as half the shortest other.
        ends = ages + np.maximum(lengths[places], lengths[lengths > 0].min() / 2)
        yield places, is_real, log_rate + trend.log_factor(own, ends), expected
