"""The chain of the states in which a system is found at the moments when it forgets its past."""

import pytensor.tensor as pt

from relmodels._backend.kernel_op import apply_kernel
from relmodels.aliases import TensorLike
from relmodels.renewal import embedded_kernel


def shares(probabilities: TensorLike, n_states: int) -> pt.TensorVariable:
    """The steady-state share of the steps that start in each state, from the matrix of steps."""
    return apply_kernel(embedded_kernel, n_states, [probabilities], layout=[n_states])
