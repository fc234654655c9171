"""The formulas of Singh and Poonia (2022) that are their own: the restoration rate, and the printed availability."""

from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt

from relmodels.aliases import Tensor, TensorLike
from relmodels.core.inputs import Input
from relmodels.distributions import Distribution, Slot
from relmodels.distributions.families import Exponential
from relmodels.parameters import Parameter, Parameters, Requirement

_THETA = Parameter("copula_theta", kind="positive", default=1, meaning="exponent of the restoration rate; 1 or more")
_BASE = Parameter(
    "copula_base_rate", kind="positive", default=1, meaning="its base rate; 1 or more unless the exponent is 1"
)
INPUTS: dict[str, Sequence[Input]] = {
    "copula_rate": (_THETA, _BASE, Parameter("copula_x", default=1, meaning="the elapsed time at which it is frozen")),
    "copula_hazard": (_THETA, _BASE),
    "general": (Slot("restoration_time", "restoration of a stopped system", "exponential"),),
}
REQUIREMENTS = (
    Requirement(("copula_theta",), lambda theta: theta >= 1, "copula_theta must be 1 or more"),
    Requirement(
        ("copula_theta", "copula_base_rate"),
        lambda theta, base: (theta <= 1) | (base >= 1),
        "copula_base_rate must be 1 or more unless copula_theta is 1",
    ),
)

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


def _power(base: TensorLike, exponent: TensorLike) -> Tensor:
    """With a finite derivative at a base of 0, and a value for a negative one where the exponent is 1."""
    otherwise = pt.switch(pt.eq(exponent, 1), base, pt.switch(base < 0, np.nan, 0.0))
    return pt.switch(base > 0, pt.switch(base > 0, base, 1.0) ** exponent, otherwise)


def copula_rate(p: Parameters, x: TensorLike) -> Tensor:
    theta = pt.switch(p.copula_theta >= 1, p.copula_theta, np.nan)
    return pt.exp(pt.minimum(_power(_power(x, theta) + _power(pt.log(p.copula_base_rate), theta), 1 / theta), 600.0))


class _CopulaHazard(Distribution):
    TITLE = "copula-hazard"

    def __init__(self, p: Parameters) -> None:
        self._p, base = p, p.copula_base_rate
        self.middle = pt.minimum(1 / base, 1.0)
        self.reach = pt.minimum(40 / base, pt.log1p(40 / pt.minimum(base, 1.0)))

    def log_survival(self, t: TensorLike) -> Tensor:
        """The nodes are squared, since the hazard starts like a fractional power."""
        roots = (_NODES + 1) / 2
        return -t * (copula_rate(self._p, t[:, None] * roots**2) * _WEIGHTS * roots).sum(axis=-1)


def restoration(mode: str, p: Parameters) -> Distribution:
    if mode == "copula_rate":
        return Exponential(copula_rate(p, p.copula_x))
    return p.restoration_time if mode == "general" else _CopulaHazard(p)


def published(
    sizes: Sequence[tuple[int, int]], p: Parameters, repair: Tensor, restore: Tensor, t: Tensor
) -> tuple[Tensor, Tensor]:
    """The printed availability at t, and its integral up to t. These equations do not conserve probability."""
    (n, k), (m, r) = sizes
    l1, l2, l3, l4 = n * p.failure_rate_1, (n - k) * p.failure_rate_1, m * p.failure_rate_2, (m - r) * p.failure_rate_2
    b2, b4, some = n * (n - k), m * (m - r), p.controller_failure_rate_2 + p.deliberate_failure_rate
    c = p.controller_failure_rate_1 + some
    w = l1 * l2 + l3 * l4 + 2 * l1 * l3 * l4 + c * (1 + l1 + l3 + 2 * l1 * l4)
    up = {"y0": 1, "z1": l1, "z3": l3, "z5": 2 * l1 * l3}
    gradients: dict[str, dict[str, Tensor]] = {
        "y0": {
            "y0": -(l1 + l3 + c),
            "y1": repair * l1,
            "y3": repair * l4,
            "y5": 2 * repair * l1 * l4,
            "yD": restore * w,
        },
        "yD": {"y0": 1, "yD": -restore},
        "y1": {"y0": 1, "y1": -(repair + l2 + l3 + c)},
        "y3": {"y0": 1, "y3": -(repair + l1 + l4 + c)},
        "y5": {"y0": 1, "y5": -(repair + l2 + l4 + c)},
        "z1": {"y0": 1, "y1": -repair, "z1": -(repair + b2 + l3 + c)},
        "z3": {"y0": 1, "y3": -repair, "z3": -(repair + b4 + l1 + c)},
        "z5": {"y0": 1, "y3": -repair, "z5": -(repair + b2 + b4 + some)},
        "uptime": up,
    }
    basis = dict(zip(gradients, np.eye(len(gradients)), strict=True))
    matrix = sum(each * np.outer(basis[name], basis[of]) for name, row in gradients.items() for of, each in row.items())
    at_t = pt.linalg.expm(matrix * t)[:, 0]
    return sum(each * at_t[list(gradients).index(name)] for name, each in up.items()), at_t[-1]
