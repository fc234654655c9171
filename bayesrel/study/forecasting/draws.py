"""A posterior's draws as a forecast needs them: rates, repairs and cumulative hazards."""

import functools
from collections.abc import Mapping, Sequence

import numpy as np
import pytensor.tensor as pt

from bayesrel.forecast.lifetimes import Hazard
from bayesrel.forecast.outcomes import even_levels
from bayesrel.inference.family_fit import log_tail
from bayesrel.inference.posterior import Posterior
from relmodels import System
from relmodels._backend.compiled import BatchFunction
from relmodels.distributions import FAMILIES, Slot
from relmodels.parameters import Array


def joint_draws(system: System, posterior: Posterior, names: Sequence[str], size: int) -> dict[str, Array]:
    """`size` draws of each. An exact marginal gives evenly spread ones, however few draws the study took."""
    found, places = {}, spread_places(posterior, size)
    for name, levels in zip(names, even_levels(len(names), size), strict=True):
        if name in posterior.fixed:
            found[name] = np.full(size, float(posterior.fixed[name]))
        elif posterior.marginals[name].is_exact and not system.requirements:
            found[name] = posterior.marginals[name].quantile(levels)
        else:
            found[name] = posterior.draws[name].ravel()[places]
    return found


def spread_places(posterior: Posterior, size: int) -> np.ndarray:
    """Among its flat draws."""
    return ((np.arange(size) + 0.5) * posterior.sampling.size / size).astype(np.int64)


def hazard_of(slot: Slot, draws: Mapping[str, Array]) -> Hazard:
    fields = [draws[slot.names[key]][:, None] for key in FAMILIES[slot.family].FIELDS]

    def hazard(t: Array, running: bool) -> Array:
        found, later = np.zeros((len(fields[0]), len(t))), t > 0
        function = log_tail(slot.family, "running_right_censored" if running else "right_censored")
        found[:, later] = -function([t[later], *fields], found[:, later].shape)[0]
        return found

    return hazard


def moments_of(slot: Slot, draws: Mapping[str, Array]) -> tuple[Array, Array]:
    """The mean, and the squared coefficient of variation."""
    fields = [draws[slot.names[key]] for key in FAMILIES[slot.family].FIELDS]
    mean, variance = (_moment(slot.family, name)(fields, fields[0].shape)[0] for name in ("mean", "variance"))
    mean = np.minimum(mean, 1e150)
    return mean, np.divide(np.minimum(variance, 1e300), mean**2, out=np.zeros(len(mean)), where=mean**2 > 0)


@functools.cache
def _moment(family: str, name: str) -> BatchFunction:
    fields = {key: pt.dscalar(key) for key in FAMILIES[family].FIELDS}
    return BatchFunction(list(fields.values()), getattr(FAMILIES[family](**fields), name), derivatives=False)
