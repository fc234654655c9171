"""Vector expressions of scalar parameters, at each draw."""

from collections.abc import Callable, Sequence

import numpy as np
import pytensor.tensor as pt

from relmodels._backend.compiled import GRAPH_LOCK, vector_function
from relmodels.aliases import Array, Tensor


def at_each_draw(build: Callable[[Sequence[Tensor]], Tensor], values: Sequence[Array]) -> Array:
    """`build` makes a vector from a scalar for each of the `values`. The result has a row for each draw."""
    with GRAPH_LOCK:
        symbols = [pt.dscalar() for _ in values]
        function = vector_function(symbols, build(symbols))
    return np.array([function(*row) for row in np.hstack(values)])
