"""A prior as a study writes it: by its own parameters, by its mean and sd, or by a 90% range."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator
from scipy import optimize, special

from bayesrel.inference.conjugate import beta_prime_shapes
from bayesrel.inference.expert_prior import ExpertPrior
from bayesrel.inference.priors import Beta, BetaPrime, Gamma, Lognormal, Normal, Prior
from fuzzyrel import Trapezoid
from relmodels.errors import InputError, listing, unknown
from relmodels.schema import NonNegative, Number, Positive, Table, one_of

type Named = Literal["jeffreys", "trapezoid"]

_Z95 = float(special.ndtri(0.95))


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    """The positive root of a monotone function, sought on the log scale."""
    try:
        return math.exp(optimize.brentq(lambda u: function(math.exp(u)), math.log(low), math.log(high), xtol=1e-13))
    except (ValueError, RuntimeError):
        raise InputError("no prior of this family has that range: it is too wide or too narrow.") from None


def _gamma_from_range(low: float, high: float) -> Gamma:
    shape = _root(lambda a: special.gammaincinv(a, 0.05) / special.gammaincinv(a, 0.95) - low / high, 0.01, 1e14)
    return Gamma(shape, float(special.gammaincinv(shape, 0.95)) / high)


def _beta_shapes_from_range(low: float, high: float) -> tuple[float, float]:
    def beta_for(alpha: float) -> float:
        return _root(lambda beta: special.betainc(alpha, beta, high) - 0.95, 1e-6, 1e14 / high)

    alpha = _root(lambda alpha: special.betainc(alpha, beta_for(alpha), low) - 0.05, 0.01, 1e9 if high > 1e-9 else 1e6)
    return alpha, beta_for(alpha)


def _beta_from_range(low: float, high: float) -> Beta:
    if high >= 1:
        raise InputError(f"the range of a beta prior must end below 1, not at {high:g}.")
    if low + high > 1:  # by symmetry, solve where the numbers keep their digits
        return Beta(*reversed(_beta_shapes_from_range(1 - high, 1 - low)))
    return Beta(*_beta_shapes_from_range(low, high))


def _beta_prime_from_range(low: float, high: float, scale: float) -> BetaPrime:
    """x / (x + scale) has a beta distribution with the same shapes, and scale / (x + scale) has them swapped."""
    if low * high > scale**2:
        beta, alpha = _beta_shapes_from_range(scale / (high + scale), scale / (low + scale))
    else:
        alpha, beta = _beta_shapes_from_range(low / (low + scale), high / (high + scale))
    return BetaPrime(alpha, beta, scale)


def _beta_from_moments(mean: float, sd: float) -> Beta:
    if sd**2 >= mean * (1 - mean):
        raise InputError("a beta prior needs a mean below 1 and an sd below sqrt(mean * (1 - mean)).")
    size = mean * (1 - mean) / sd**2 - 1
    return Beta(mean * size, (1 - mean) * size)


def _lognormal_from_moments(mean: float, sd: float) -> Lognormal:
    variance = math.log1p((sd / mean) ** 2)
    return Lognormal(math.log(mean) - variance / 2, math.sqrt(variance))


def _from_corners(*corners: float) -> ExpertPrior:
    number = Trapezoid(*corners)
    if number.a == number.d:
        raise InputError("a trapezoid of no width is no prior. Give it as the `value`.")
    return ExpertPrior(number)


# For each family, the keys that together fix a prior. A beta-prime's scale is 1 where it is left out.
_FORMS: dict[str, dict[tuple[str, ...], Any]] = {
    "gamma": {
        ("shape", "rate"): Gamma,
        ("shape", "scale"): lambda shape, scale: Gamma(shape, 1 / scale),
        ("mean", "sd"): lambda mean, sd: Gamma((mean / sd) ** 2, mean / sd / sd),
        ("range",): lambda ends: _gamma_from_range(*ends),
    },
    "beta_prime": {
        ("alpha", "beta", "scale"): BetaPrime,
        ("mean", "sd", "scale"): lambda mean, sd, scale: BetaPrime(*beta_prime_shapes(mean / scale, sd / scale), scale),
        ("range", "scale"): lambda ends, scale: _beta_prime_from_range(ends[0], ends[1], scale),
    },
    "lognormal": {
        ("mu", "sigma"): Lognormal,
        ("median", "sigma"): lambda median, sigma: Lognormal(math.log(median), sigma),
        ("median", "error_factor"): lambda median, factor: Lognormal(math.log(median), math.log(factor) / _Z95),
        ("mean", "sd"): _lognormal_from_moments,
        ("range",): lambda ends: Lognormal(sum(map(math.log, ends)) / 2, math.log(ends[1] / ends[0]) / (2 * _Z95)),
    },
    "beta": {
        ("alpha", "beta"): Beta,
        ("mean", "sd"): _beta_from_moments,
        ("range",): lambda ends: _beta_from_range(*ends),
    },
    "exponential": {("rate",): lambda rate: Gamma(1.0, rate), ("mean",): lambda mean: Gamma(1.0, 1 / mean)},
    "normal": {("mu", "sigma"): Normal, ("mean", "sd"): Normal},
    "trapezoid": {(): lambda: "trapezoid", ("a", "b", "c", "d"): _from_corners},
    "jeffreys": {(): lambda: "jeffreys"},
}


class _PriorTable(Table):
    dist: Annotated[str, one_of("prior", *_FORMS)]
    shape: Positive | None = None
    rate: NonNegative | None = None
    scale: Positive | None = None
    alpha: Positive | None = None
    beta: Positive | None = None
    mu: Number | None = Field(None, ge=-300, le=300)
    sigma: Positive | None = None
    median: Positive | None = None
    error_factor: Number | None = Field(None, gt=1)
    mean: Positive | None = None
    sd: Positive | None = None
    range: list[Positive] | None = Field(None, min_length=2, max_length=2)
    a: Number | None = None
    b: Number | None = None
    c: Number | None = None
    d: Number | None = None


class _NormalTable(_PriorTable):
    mu: Number | None = None
    mean: Number | None = None


def parse_prior(content: Any) -> Prior | Named:
    """The prior that a table describes. One that depends on the parameter's evidence or fuzzy number stays a name."""
    if isinstance(content, Prior):
        return content
    is_normal = isinstance(content, Mapping) and content.get("dist") == "normal"
    table = (_NormalTable if is_normal else _PriorTable).model_validate(
        {"dist": content} if isinstance(content, str) else content
    )
    forms = _FORMS[table.dist]
    given = {key: value for key, value in table if value is not None and key != "dist"}
    keys = list(dict.fromkeys(key for form in forms for key in form))
    for key in given:
        if key not in keys:
            raise InputError(f"for a {table.dist} prior, {unknown('key', key, keys)}")
    if table.range and table.range[0] >= table.range[1]:
        raise InputError(f"range must be [low, high], the 5th and 95th percentiles, not {table.range}.")
    values = {"scale": 1.0} | given if table.dist == "beta_prime" else given
    for form, build in forms.items():
        if set(form) == set(values):
            return _checked(build, [values[key] for key in form])
    ways = "; or ".join(
        " and ".join(k for k in form if k != "scale" or table.dist == "gamma") or "no keys" for form in forms
    )
    raise InputError(f"a {table.dist} prior takes {ways}. This one has {listing(given) or 'none of them'}.")


def _checked(build: Callable[..., Any], arguments: list[Any]) -> Any:
    try:
        prior = build(*arguments)
        numbers = {} if isinstance(prior, str | ExpertPrior) else vars(prior)
        if all(math.isfinite(value) and (value > 0 or key in ("mu", "rate")) for key, value in numbers.items()):
            return prior
    except ArithmeticError:
        pass
    raise InputError("its numbers are too large or too small to compute with.")


PriorField = Annotated[Prior | Named, PlainValidator(parse_prior)]
