"""The likelihood of a group effect's hyperparameters, with each group's own value integrated out."""

from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt

from bayesrel.inference.likelihoods.likelihood import Likelihood, Records
from bayesrel.inference.terms.group_effect import GroupEffect
from bayesrel.logs.condense import merge_equal
from relmodels.aliases import Tensor
from relmodels.parameters import Array


def group_likelihood(effect: GroupEffect) -> Likelihood:
    counts = {name: effect.weighted(name) for name in effect.groups}
    rows = np.array([(each.events, each.size, effect.copies[name]) for name, each in counts.items()], float)
    (events, sizes, copies), names = rows[np.lexsort(rows.T)].T, tuple(effect.hyperparameters.values())

    def rising(base: tuple[str, ...], counts: Array, sign: int = 1) -> Records:
        return Records(_log_rising_factorial, base, *merge_equal(counts[None], sign * copies))

    if effect.of_trials:
        records = [rising(names[:1], events), rising(names[1:], sizes - events), rising(names, sizes, -1)]
    else:
        records = [rising(names[:1], events), Records(_gamma_poisson, names, np.array([events, sizes]), copies)]
    return Likelihood(f"{effect.name}:groups", names, records)


def _log_rising_factorial(values: Sequence[Tensor], columns: Sequence[Tensor]) -> Tensor:
    base = sum(values[1:], start=values[0])
    return pt.gammaln(base + columns[0]) - pt.gammaln(base)


def _gamma_poisson(values: Sequence[Tensor], columns: Sequence[Tensor]) -> Tensor:
    """The rest of the negative binomial."""
    (shape, rate), (events, exposure) = values, columns
    return -shape * pt.log1p(exposure / rate) - events * pt.log(rate + exposure)
