"""The compiled tails, densities and quantiles of four standard distributions of u, a shifted and scaled log time.

Each function gives a value and its derivatives in the distribution's shape `a` and in its argument. Tails are
logarithms, and the smaller one is always computed directly, so neither underflows nor loses digits near 1.
"""

import math

import numpy as np
from numpy.typing import NDArray

from relmodels._backend.jit import helper, kernel

type Triple = tuple[float, float, float]

# exp(u) is exponential, exp(u) is gamma with shape a, u is normal, exp(u) is inverse Gaussian with mean 1 and shape a.
EXTREME, GAMMA, NORMAL, WALD = range(4)
BELOW, ABOVE, DENSITY, QUANTILE = range(4)

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2
_MOST_TERMS = 200_000  # a gamma tail needs about 9 sqrt(a)
_STEP = 1e-30  # of the imaginary part, which carries a derivative through the continued fraction


@helper
def _digamma(a: float) -> float:
    shift = 0.0
    while a < 15:
        shift, a = shift + 1 / a, a + 1
    y = 1 / (a * a)
    return math.log(a) - 0.5 / a - y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y * (1 / 240 - y / 132)))) - shift


@helper
def _mills(z: float) -> float:
    """The normal's upper tail over its density."""
    if z < 6:
        return math.erfc(z / math.sqrt(2)) / 2 * math.exp(z * z / 2 + _LOG_ROOT_2PI)
    fraction = z
    for k in range(30, 0, -1):
        fraction = z + k / fraction
    return 1 / fraction


@helper
def _gamma_below(a: float, u: float) -> Triple:
    x, term, total, harmonic, gradient = math.exp(u), 1.0, 1.0, 0.0, 0.0
    for k in range(1, _MOST_TERMS):
        term *= x / (a + k)
        harmonic += 1 / (a + k)
        total, gradient = total + term, gradient - term * harmonic
        if term < 1e-17 * total:
            return a * u - x - math.lgamma(a + 1) + math.log(total), u - _digamma(a + 1) + gradient / total, a / total
    return math.nan, math.nan, math.nan


@helper
def _gamma_above(a: float, u: float) -> Triple:
    """Legendre's continued fraction, by Lentz's method."""
    x, shape = math.exp(u), complex(a, _STEP)
    if x > 1e100:
        return -x, u, -x
    b = x + 1 - shape
    c, d, fraction = b, 0j, b
    for k in range(1, _MOST_TERMS):
        numerator, b = k * (shape - k), b + 2
        c, d = b + numerator / c, 1 / (b + numerator * d)
        change = c * d
        fraction *= change
        if abs(change.real - 1) < 5e-16 and abs(change.imag) < 1e-14 * _STEP:
            value = a * u - x - math.lgamma(a) - math.log(fraction.real)
            return value, u - _digamma(a) - fraction.imag / fraction.real / _STEP, -fraction.real
    return math.nan, math.nan, math.nan


@helper
def _wald_tail(a: float, u: float) -> tuple[bool, Triple]:
    near, far, root = 2 * math.sqrt(a) * math.sinh(u / 2), 2 * math.sqrt(a) * math.cosh(u / 2), math.exp(-u / 2)
    log_density, beyond = -near * near / 2 - _LOG_ROOT_2PI, _mills(far)
    above = near > 0 or log_density + math.log(_mills(-near) + beyond) > -0.7
    ratio = _mills(near) - beyond if above else _mills(-near) + beyond
    if above and u > 12 and near > 6:  # the two Mills ratios cancel, so their difference is taken from the derivative
        middle = (near + far) / 2
        fraction = middle
        for k in range(30, 1, -1):
            fraction = middle + k / fraction
        ratio = 2 * math.sqrt(a) * root * _mills(middle) / fraction
    scale = -1 / ratio if above else 1 / ratio
    return above, (
        log_density + math.log(ratio),
        scale * (2 * beyond - root / math.sqrt(a)),
        scale * math.sqrt(a) * root,
    )


@helper
def _tail(family: int, above: bool, a: float, u: float) -> Triple:
    if family == EXTREME:
        found_above, found = u > -30, (-math.exp(u), 0.0, -math.exp(u)) if u > -30 else (u - math.exp(u) / 2, 0.0, 1.0)
    elif family == GAMMA:
        found_above = math.exp(u) > a + 1
        found = _gamma_above(a, u) if found_above else _gamma_below(a, u)
    elif family == NORMAL:
        found_above, ratio = u > 0, _mills(abs(u))
        found = (math.log(ratio) - u * u / 2 - _LOG_ROOT_2PI, 0.0, -1 / ratio if found_above else 1 / ratio)
    else:
        found_above, found = _wald_tail(a, u)
    if found_above == above:
        return found
    value, in_shape, in_u = found
    if value < -745:
        return 0.0, 0.0, 0.0
    odds = -1 / math.expm1(-value)
    return math.log1p(-math.exp(value)) if value < -0.7 else math.log(-math.expm1(value)), odds * in_shape, odds * in_u


@helper
def _density(family: int, a: float, u: float) -> Triple:
    if family == NORMAL:
        return -u * u / 2 - _LOG_ROOT_2PI, 0.0, -u
    x = math.exp(u)
    if family == EXTREME:
        return u - x, 0.0, 1 - x
    if family == GAMMA:
        return a * u - x - math.lgamma(a), u - _digamma(a), a - x
    distance = 2 * math.sinh(u / 2) ** 2
    return (math.log(a) - u) / 2 - a * distance - _LOG_ROOT_2PI, 0.5 / a - distance, -0.5 - a * math.sinh(u)


@helper
def _quantile(family: int, a: float, probability: float) -> Triple:
    """Newton's method on the smaller tail, kept inside a bracket; derivatives by the implicit function theorem."""
    if not 0 < probability < 1:
        return math.nan, math.nan, math.nan
    above = probability > 0.5
    tail = 1 - probability if above else probability
    u, low, high, reach = math.log(a) if family == GAMMA else 0.0, -math.inf, math.inf, 1.0
    for _ in range(200):
        value, in_shape, in_u = _tail(family, above, a, u)
        step = (math.log(tail) - value) / in_u
        if abs(step) < 1e-11 * (1 + abs(u)) or high - low < 1e-14 * (1 + abs(u)):
            return u + step, -in_shape / in_u, 1 / (tail * abs(in_u))
        if (value > math.log(tail)) == above:
            low = u
        else:
            high = u
        if low < u + step < high and abs(step) < reach:
            u += step
        elif high - low < math.inf:
            u = (low + high) / 2
        else:
            u, reach = u + reach if high == math.inf else u - reach, 2 * reach
    return math.nan, math.nan, math.nan


@kernel
def at_point(family: int, what: int, a: float, argument: float) -> Triple:
    """The log tail `BELOW` or `ABOVE` u, the log `DENSITY` of u, or the `QUANTILE` of u at a probability."""
    if not 0 < a < math.inf or math.isnan(argument):
        return math.nan, math.nan, math.nan
    if what == DENSITY:
        return _density(family, a, argument)
    return _quantile(family, a, argument) if what == QUANTILE else _tail(family, what == ABOVE, a, argument)


@kernel
def at_points(
    family: int, what: int, shapes: NDArray[np.float64], arguments: NDArray[np.float64]
) -> NDArray[np.float64]:
    results = np.empty((3, len(shapes)))
    for i in range(len(shapes)):
        results[0, i], results[1, i], results[2, i] = at_point(family, what, shapes[i], arguments[i])
    return results
