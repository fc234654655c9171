"""Loops over vectors for the kernels. Their sums may be taken in any order, so they use vector instructions."""

import numba

from relmodels._backend.jit import Decorator
from relmodels.aliases import Array

vectorised: Decorator = numba.njit(error_model="numpy", fastmath={"reassoc", "contract"}, _nrt=False, forceinline=True)


@vectorised
def dot(left: Array, right: Array) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total
