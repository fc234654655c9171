"""The beta-prime distribution, for PyMC."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous
from pymc.distributions.dist_math import betaln, check_icdf_parameters, check_icdf_value, check_parameters, logpow
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param

from bayesrel.inference.conjugate import beta_prime_shapes

_VALID = "alpha > 0, beta > 0, scale > 0"


class _BetaPrimeRV(SymbolicRandomVariable):
    name = "beta_prime"
    extended_signature = "[rng],[size],(),(),()->[rng],()"
    _print_name = ("BetaPrime", "\\operatorname{BetaPrime}")

    @classmethod
    def rv_op(cls, alpha: Any, beta: Any, scale: Any, *, size: Any = None, rng: Any = None) -> Any:
        """A ratio of two gamma draws, taken as logarithms because with small shapes both underflow to 0."""
        parameters = [pt.as_tensor(each) for each in (alpha, beta, scale)]
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*parameters, ndims_params=cls.ndims_params)
        between, above = _log_gamma_draws(parameters[0], size, rng)
        after, below = _log_gamma_draws(parameters[1], size, between)
        draws = parameters[2] * pt.exp(above - below)
        return cls(inputs=[rng, size, *parameters], outputs=[after, draws])(rng, size, *parameters)


def _log_gamma_draws(shape: Any, size: Any, rng: Any) -> tuple[Any, Any]:
    """Gamma(a) is Gamma(a + 1) times a uniform to the power 1 / a."""
    between, gamma = pt.random.gamma(shape + 1, scale=1.0, size=size, rng=rng, return_next_rng=True)
    after, exponential = pt.random.exponential(1.0, size=size, rng=between, return_next_rng=True)
    return after, pt.log(gamma) - exponential / shape


class BetaPrime(PositiveContinuous):
    """The beta-prime distribution: with y = x / scale, its density is proportional to y^(α-1) (1 + y)^(-α-β).

    Its upper tail is a power law, so it gives way to surprising data more readily than a gamma prior. It is not a
    scale family by its shapes alone: `scale` ties it to the time unit.

    Parameters
    ----------
    alpha, beta : tensor_like of float
        The shapes, both above 0.
    scale : tensor_like of float, default 1
    mu, sigma : tensor_like of float
        The mean and standard deviation, in place of the shapes.

    Examples
    --------
    >>> import pymc as pm
    >>> from bayesrel import BetaPrime
    >>> with pm.Model():
    ...     rate = BetaPrime("rate", alpha=1.4, beta=3.8, scale=0.001)
    """

    rv_type = _BetaPrimeRV
    rv_op = _BetaPrimeRV.rv_op

    @classmethod
    def dist(
        cls, alpha: Any = None, beta: Any = None, scale: Any = 1.0, *, mu: Any = None, sigma: Any = None, **kwargs: Any
    ) -> Any:
        given = [each is not None for each in (alpha, beta, mu, sigma)]
        if given not in ([True, True, False, False], [False, False, True, True]):
            raise ValueError("BetaPrime takes either alpha and beta, or mu and sigma.")
        scale = _as_float(scale)
        if mu is not None:
            alpha, beta = beta_prime_shapes(_as_float(mu) / scale, _as_float(sigma) / scale)
        return super().dist([_as_float(alpha), _as_float(beta), scale], **kwargs)

    # PyMC registers the functions below by their names, and calls them without an instance.

    def support_point(rv: Any, size: Any, alpha: Any, beta: Any, scale: Any) -> Any:
        point = scale * alpha / beta  # the mode on the log scale; the mean need not exist
        return point if rv_size_is_none(size) else pt.full(size, point)

    def logp(value: Any, alpha: Any, beta: Any, scale: Any) -> Any:
        y = value / scale
        density = logpow(y, alpha - 1) - (alpha + beta) * pt.log1p(y) - betaln(alpha, beta) - pt.log(scale)
        density = pt.switch((value < 0) | pt.isinf(value), -np.inf, density)
        return check_parameters(density, alpha > 0, beta > 0, scale > 0, msg=_VALID)

    def logcdf(value: Any, alpha: Any, beta: Any, scale: Any) -> Any:
        below = pt.log(pt.betainc(alpha, beta, value / (value + scale)))
        above = pt.log1p(-pt.betainc(beta, alpha, scale / (value + scale)))
        result = pt.switch(value < 0, -np.inf, pt.switch(value < scale * alpha / beta, below, above))
        return check_parameters(result, alpha > 0, beta > 0, scale > 0, msg=_VALID)

    def logccdf(value: Any, alpha: Any, beta: Any, scale: Any) -> Any:
        result = pt.switch(value < 0, 0.0, pt.log(pt.betainc(beta, alpha, scale / (value + scale))))
        return check_parameters(result, alpha > 0, beta > 0, scale > 0, msg=_VALID)

    def icdf(value: Any, alpha: Any, beta: Any, scale: Any) -> Any:
        quantile = scale * pt.betaincinv(alpha, beta, value) / pt.betaincinv(beta, alpha, 1 - value)
        return check_icdf_parameters(check_icdf_value(quantile, value), alpha > 0, beta > 0, scale > 0, msg=_VALID)


def _as_float(value: Any) -> Any:
    return pt.as_tensor(value).astype("float64")
