"""Integrals of exp(-y) for y of 0 or more, by their series where the closed forms would cancel."""

import math
from typing import Any

import pytensor.tensor as pt

_SMALL = 0.05


def integrated(y: Any) -> pt.TensorVariable:
    """(1 - exp(-y)) / y."""
    large = pt.switch(y < _SMALL, 1.0, y)
    return pt.switch(y < _SMALL, _series(y, 1), -pt.expm1(-large) / large)


def twice_integrated(y: Any) -> pt.TensorVariable:
    """(y - 1 + exp(-y)) / y ** 2."""
    large = pt.switch(y < _SMALL, 1.0, y)
    return pt.switch(y < _SMALL, _series(y, 2), (1 + pt.expm1(-large) / large) / large)


def _series(y: Any, order: int) -> pt.TensorVariable:
    small, total = pt.switch(y < _SMALL, y, 0.0).astype("float64"), pt.constant(0.0, dtype="float64")
    for k in range(7, -1, -1):
        total = 1 / math.factorial(k + order) - small * total
    return total
