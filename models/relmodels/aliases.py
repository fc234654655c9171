"""Names for the types that signatures share. Importing them does not import PyTensor."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pytensor.tensor as pt

type Tensor = pt.TensorVariable  # a PyTensor expression
type TensorLike = pt.TensorLike  # an expression, a number or an array

type Array = NDArray[np.float64]
type Ints = NDArray[np.int64]
type IndexTable = NDArray[np.int32]  # a kernel's steps or transitions, a row each

# A float for one set of parameter values, and an array for a batch. Only the caller knows which it asked for.
type Numbers = Any
# A state of the user's chain: any hashable value, which only the user's own functions take apart.
type UserState = Any
