"""A system's time to its first failure, for PyMC."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous
from pymc.distributions.distribution import _support_point
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.logprob.abstract import _logccdf, _logcdf, _logprob
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.op import RandomVariable

from bayesrel.inference.system_life import Life, SystemLife
from relmodels import System
from relmodels.aliases import Array, Tensor
from relmodels.core.substitution import nan_unless, possible_values
from relmodels.errors import InputError, quote
from relmodels.parameters import merge_arguments

_TINY = 1e-200  # stands for a time of 0, at which a density is its limit


class _TimeToFailureRV(RandomVariable):
    __props__ = (*RandomVariable.__props__, "life")
    _print_name = ("TimeToFailure", "\\operatorname{TimeToFailure}")

    def __init__(self, life: Life, **props: Any) -> None:
        self.life = life
        signature = f"{','.join(['()'] * len(life.names))}->()"
        super().__init__(**{"name": "time_to_failure", "signature": signature, "dtype": "float64"} | props)

    def rng_fn(self, rng: np.random.Generator, *arguments: Any) -> Array:
        *values, size = arguments
        shape = np.broadcast_shapes(*map(np.shape, values)) if size is None else size
        return np.asarray(self.life.quantile(values, np.asarray(rng.uniform(1e-300, 1, shape))))

    def given(self, values: Sequence[Tensor]) -> tuple[SystemLife, list[Tensor]]:
        """The distribution, and the conditions under which the values are possible."""
        system, names = self.life.system, self.life.names
        safe, conditions = possible_values(
            [system.parameters[name] for name in names],
            [each for each in system.requirements if set(each.names) <= set(names)],
            dict(zip(names, values, strict=True)),
        )
        return self.life(list(safe.values())), conditions


def _log_probability(
    op: _TimeToFailureRV, what: str, t: Tensor, values: Sequence[Tensor], ends: Sequence[float]
) -> Tensor:
    """`ends` are its values before time 0 and at infinity. Where a parameter is impossible, so is everything."""
    life, conditions = op.given(values)
    is_inside = (t >= 0) & (t < np.inf)
    found = getattr(life, what)(pt.switch(is_inside, pt.maximum(t, _TINY), np.float64(1)))
    found = nan_unless(conditions, pt.switch(is_inside, found, pt.switch(t < 0, *map(np.float64, ends))))
    return pt.switch(pt.isnan(found), -np.inf, found)


@_logprob.register(_TimeToFailureRV)
def _density(
    op: _TimeToFailureRV, times: Sequence[Tensor], rng: Tensor, size: Tensor, *values: Tensor, **_: object
) -> Tensor:
    return _log_probability(op, "log_density", times[0], values, (-np.inf, -np.inf))


@_logcdf.register(_TimeToFailureRV)
def _cumulative(op: _TimeToFailureRV, t: Tensor, rng: Tensor, size: Tensor, *values: Tensor, **_: object) -> Tensor:
    return _log_probability(op, "log_cumulative", pt.switch(pt.eq(t, 0), -1.0, t), values, (-np.inf, 0))


@_logccdf.register(_TimeToFailureRV)
def _survival(op: _TimeToFailureRV, t: Tensor, rng: Tensor, size: Tensor, *values: Tensor, **_: object) -> Tensor:
    return _log_probability(op, "log_survival", t, values, (0, -np.inf))


@_support_point.register(_TimeToFailureRV)
def _typical(op: _TimeToFailureRV, variable: Tensor, rng: Tensor, size: Tensor, *values: Tensor) -> Tensor:
    life = op.life
    quantile = life.reliability.replace("reliability", "life_quantile")
    median = life.system.measure(quantile, t=0.5, parameters=dict(zip(life.names, values, strict=True)))
    return median if rv_size_is_none(size) else pt.full(size, median)


class TimeToFailure(PositiveContinuous):
    """The time from new to a system's first failure, as a PyMC distribution.

    It has a log density with first derivatives, both tails, and random draws, so serves under ``pm.Censored`` too.
    Where the model has a maintenance policy, the system follows it; `general_unit` only if given a replacement age.

    Parameters
    ----------
    system : relmodels.System
    parameters, **values
        Numbers, arrays or tensors, as for `System.measure`. Arrays are paired with the observations.

    Examples
    --------
    >>> import pymc as pm, relmodels
    >>> from bayesrel import TimeToFailure
    >>> pair = relmodels.get("k_out_of_n", n_units=2, min_operating=1)
    >>> with pm.Model():
    ...     rate = pm.LogNormal("failure_rate", -4, 1)
    ...     lives = TimeToFailure("lives", pair, failure_rate=rate, repair_rate=0.5, observed=[900.0, 2400.0])
    """

    rv_type = _TimeToFailureRV

    @classmethod
    def rv_op(cls, *values: Tensor, life: Life, size: Any = None, rng: Any = None, **_: object) -> Tensor:
        return _TimeToFailureRV(life)(*values, size=size, rng=normalize_rng_param(rng), return_next_rng=True)[1]

    @classmethod
    def dist(cls, system: System, *, parameters: Mapping[str, object] | None = None, **values: Any) -> Tensor:
        if not isinstance(system, System):
            raise InputError(f"TimeToFailure takes a system, as relmodels.get gives, not {quote(system)}.")
        sizes = {key: values.pop(key) for key in ("shape", "size", "rng", "return_next_rng") if key in values}
        system, given = system.specialise(merge_arguments(parameters, values))
        life = Life.given(system, given)
        system.measure(life.reliability, t=1.0, parameters=given)  # which checks the names and the numbers
        if "sampled_paths" in system.caveats([life.reliability]):
            message = "this model estimates its reliability from sampled paths, so its density can be 10% or more out."
            warnings.warn(f"{message} Raise its option `paths`, and see whether the fit changes.", stacklevel=2)
        tensors = [pt.as_tensor(given.get(name, system.parameters[name].default)) for name in life.names]
        return super().dist([each.astype("float64") for each in tensors], life=life, **sizes)
