"""The terms of a parameter model, a file each. They add on the log scale."""

from collections.abc import Mapping

from bayesrel.inference.terms.change_point import ChangePoint
from bayesrel.inference.terms.kijima import KijimaI, KijimaII
from bayesrel.inference.terms.log_linear import LogLinear
from bayesrel.inference.terms.power_law import PowerLaw
from bayesrel.inference.terms.random_walk import RandomWalk
from bayesrel.inference.terms.term import Trend

TRENDS: Mapping[str, type[Trend]] = {
    "power_law": PowerLaw,
    "log_linear": LogLinear,
    "change_point": ChangePoint,
    "random_walk": RandomWalk,
    "kijima_1": KijimaI,
    "kijima_2": KijimaII,
}
