"""What kind of quantity each of a chain's parameters is, where the chain does not say."""

from typing import Literal

import numpy as np
from scipy.linalg import null_space

from relmodels._backend.compiled import BatchFunction
from relmodels.markov.chain import MarkovChain

type Quantity = Literal["squared rate", "rate", "time", "probability", "factor"]


def quantities(chain: MarkovChain) -> dict[str, Quantity]:
    """Those that can be told. Every rate must double when the unit of time does, which settles the parameters' units.

    A pure number is a probability if some rate goes negative when it passes 1.
    """
    declared: dict[str, Quantity] = {
        n: p.kind for n, p in chain.parameters.items() if p.kind in ("rate", "probability")
    }
    names = list(chain.parameters)
    free = [i for i, name in enumerate(names) if name not in declared and chain.parameters[name].kind != "real"]
    if not free:
        return declared
    # Three ordinary points, and then one for each parameter with it alone above 1.
    points = np.random.default_rng(0).uniform(0.1, 0.3, (len(names), 3 + len(names)))
    for row, parameter in zip(points, chain.parameters.values(), strict=True):
        if parameter.default and parameter.kind != "probability":  # where a model's own requirements hold
            row[:] = parameter.default * (1 + row / 10)
    points[:, 3:][np.diag_indices(len(names))] = 1.2
    symbols, elasticities, negative = [chain.scalars[name] for name in names], [], np.zeros(len(names), dtype=bool)
    for term in {edge.rate.term for edge in chain.process.space.edges} - {0}:
        rate, *gradients = BatchFunction(symbols, chain.process.terms.expressions[term], derivatives=True)(
            list(points), points.shape[1:]
        )
        with np.errstate(all="ignore"):
            elasticities += [row for row in (gradients * points / rate).T[:3] if np.isfinite(row).all()]
        negative |= (rate[3:] < 0) & (rate[:3] >= 0).all()
    matrix = np.reshape(elasticities, (-1, len(names)))
    if not len(matrix):
        return declared
    owed = 1 - matrix @ [declared.get(name) == "rate" for name in names]
    powers = np.linalg.lstsq(matrix[:, free], owed, rcond=1e-8)[0]
    unsettled = np.abs(null_space(matrix[:, free], rcond=1e-8)).sum(axis=1) > 1e-6
    for i, power, is_unsettled in zip(free, powers, unsettled, strict=True):
        if not is_unsettled:
            declared[names[i]] = _quantity(power, is_subtracted=negative[i])
    return declared


def _quantity(power: float, *, is_subtracted: bool) -> Quantity:
    """What has the dimension of a rate to this power."""
    if abs(power - 2) < 0.01:
        return "squared rate"
    if power > 0.5:
        return "rate"
    if power < -0.5:
        return "time"
    return "probability" if is_subtracted else "factor"
