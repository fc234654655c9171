"""An improper gamma prior, such as Jeffreys' for a rate, in PyMC.

It has no random draws. But PyMC finds the shapes for a model's graph by drawing, in a function that it does not
rewrite. So as it stands the variable gives a typical value, and a rewrite makes every other function refuse to draw.
"""

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous
from pytensor.compile import optdb
from pytensor.graph import Apply, FunctionGraph, node_rewriter
from pytensor.graph.rewriting.basic import in2out
from pytensor.tensor.random.op import RandomVariable

from relmodels.aliases import Array, Tensor
from relmodels.errors import InputError


class _ImproperGammaRV(RandomVariable):
    name, signature, dtype = "improper_gamma", "(),()->()", "float64"
    _print_name = ("ImproperGamma", "\\operatorname{ImproperGamma}")

    @classmethod
    def rng_fn(cls, rng: object, shape: Array, typical: Array, size: tuple[int, ...] | None) -> Array:
        return np.full(size or (), typical)


class _NoDrawsRV(RandomVariable):
    name, signature, dtype = "no_draws", "(),()->()", "float64"

    @classmethod
    def rng_fn(cls, *_: object) -> Array:
        raise InputError(
            "Jeffreys' prior for a rate is improper, so has no draws. Give each rate a proper prior in the study, "
            'as in prior = { dist = "gamma", range = [1e-5, 1e-3] }.'
        )


@node_rewriter([_ImproperGammaRV])
def _refuse_draws(_: FunctionGraph, node: Apply) -> list[Tensor]:
    return list(_NoDrawsRV().make_node(*node.inputs).outputs)


optdb.register("bayesrel_refuse_draws", in2out(_refuse_draws), "fast_run", "fast_compile", position=0.5)


class ImproperGamma(PositiveContinuous):
    """The density ``x ** (alpha - 1)``. It has no centre, so a sampler starts at a `typical` value."""

    rv_op = _ImproperGammaRV()

    @classmethod
    def dist(cls, alpha: float, typical: float, **keywords: object) -> Tensor:
        return super().dist([pt.constant(each, dtype="float64") for each in (alpha, typical)], **keywords)

    # PyMC registers the functions below by their names, and calls them without an instance.

    def support_point(rv: Tensor, size: Tensor, alpha: Tensor, typical: Tensor) -> Tensor:
        return typical

    def logp(value: Tensor, alpha: Tensor, typical: Tensor) -> Tensor:
        return pt.switch(value > 0, (alpha - 1) * pt.log(value), -np.inf)
