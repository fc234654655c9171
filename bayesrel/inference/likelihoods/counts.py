"""The likelihood of events in an exposure (Poisson) or in trials (binomial), without its constant."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bayesrel.inference.likelihoods.likelihood import Records
from bayesrel.logs.evidence import Evidence, Trials
from relmodels.aliases import Tensor


@dataclass(frozen=True)
class _Counts:
    of_trials: bool
    has_one_peak = True

    def __call__(self, values: Sequence[Tensor], columns: Sequence[Tensor]) -> Tensor:
        (value,), (events, size) = values, columns
        if self.of_trials:
            return events * pt.log(value) + (size - events) * pt.log1p(-value)
        return events * pt.log(value) - size * value


def count_records(name: str, counts: Evidence) -> Records:
    columns = np.array([[counts.events], [counts.size]], dtype=float)
    return Records(_Counts(isinstance(counts, Trials)), (name,), columns)
