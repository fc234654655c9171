"""What a model's parameters are, which values they may take, and how a rule reads them."""

import math
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np
import pytensor.tensor as pt

from relmodels._backend.threads import share_out
from relmodels.aliases import Array as Array
from relmodels.aliases import Numbers, Tensor, TensorLike
from relmodels.errors import InputError, quote, unknown

type Kind = Literal["rate", "probability", "nonnegative", "positive", "real"]

_PART = 1_000_000  # numbers that a thread checks at a time

NO_TIME_IN_RATES = (
    "a transition rate or a reward cannot depend on the time `t`: in a Markov chain it is constant in each state. "
    "For a hazard that changes with age, use a phase-type time, or general_unit with a Weibull lifetime "
    "(the hazard a * t is a Weibull of shape 2). If `t` is a constant, rename it or declare it as a parameter."
)

KINDS: Mapping[str, tuple[float, float, str]] = {
    "rate": (0.0, math.inf, "a finite rate of 0 or more"),
    "probability": (0.0, 1.0, "a probability from 0 to 1"),
    "nonnegative": (0.0, math.inf, "a finite number of 0 or more"),
    "positive": (0.0, math.inf, "a finite number above 0"),
    "real": (-math.inf, math.inf, "a finite number"),
}


@dataclass(frozen=True)
class Parameter:
    """One continuous input of a model.

    Parameters
    ----------
    name
        How rules, calls and studies refer to it.
    kind
        ``"rate"``, ``"probability"``, ``"nonnegative"``, ``"positive"`` or ``"real"``. It sets the valid range.
    default
        The value that `evaluate` uses when none is given. Studies never use it.
    meaning
        A few words for listings and reports.
    """

    name: str
    _: KW_ONLY
    kind: Kind = "nonnegative"
    default: float | None = None
    meaning: str = ""

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise InputError(f"{self.name}: {unknown('kind', self.kind, KINDS)}")
        if self.default is not None:
            self.check(self.default)

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and greatest valid value."""
        return KINDS[self.kind][:2]

    def check(self, value: object) -> Array:
        """A number or a batch as a float array, refused when any entry is out of range."""
        if isinstance(value, list | tuple):
            raise InputError(f"{self.name} takes one number, not a list. For a batch of values, pass a NumPy array.")
        array = np.asarray(value)
        if array.dtype.kind not in "fiu":
            raise InputError(f"{self.name} must be a number, not {quote(value)}.")
        array = array.astype(float, copy=False)
        low, high, requirement = KINDS[self.kind]
        if self.kind != "positive" and _all_from_zero_to(array, min(high, sys.float_info.max)):
            return array
        valid = np.isfinite(array) & (array > low if self.kind == "positive" else array >= low) & (array <= high)
        if not valid.all():
            raise InputError(f"{self.name} must be {requirement}, not {array[~valid].flat[0]:.12g}.")
        return array


def _all_from_zero_to(array: Array, high: float) -> bool:
    """In one pass. As unsigned integers, floats from 0 up keep their order, and NaN and negative ones come after."""
    if not array.ndim:
        return 0 <= float(array) <= high
    bits, greatest = array.view(np.uint64), list[np.uint64]()
    if bits.size < 2 * _PART:
        greatest.append(bits.max(initial=0))
    else:  # left to one thread, reading a huge batch would be a quarter of the time of a small model on two
        share_out(lambda part: greatest.append(part.max(initial=0)), np.array_split(bits, bits.size // _PART))
    return bool(max(greatest) <= np.float64(high).view(np.uint64))


class Requirement(NamedTuple):
    """What must hold of some parameters beyond their kinds. `holds` takes their values, and `text` says it."""

    names: tuple[str, ...]
    holds: Callable[..., Numbers]
    text: str

    def check(self, values: Mapping[str, TensorLike]) -> None:
        """Tensors cannot be checked beforehand."""
        if not any(isinstance(values[name], pt.TensorVariable) for name in self.names):
            point = np.broadcast_arrays(*(values[name] for name in self.names))
            if not (held := self.holds(*point)).all():
                at = ", ".join(
                    f"{name} = {each[~held].flat[0]:.6g}" for name, each in zip(self.names, point, strict=True)
                )
                raise InputError(f"{self.text}, which fails at {at}.")


class _Form(Protocol):
    """A distribution or a list, which stands for several scalars."""

    def value(self, symbols: Mapping[str, Tensor], /) -> object: ...


class Parameters:
    """The `p` that a rule is given: each parameter as a PyTensor scalar, by attribute (`p.rate`) or key.

    One with an entry for each stage is a list of those, and a distribution is what a `TimedMove` takes.
    """

    def __init__(self, names: Iterable[str], forms: Mapping[str, _Form] | None = None) -> None:
        self._scalars = {name: pt.dscalar(name) for name in names}
        self._composites = {name: form.value(self._scalars) for name, form in (forms or {}).items()}

    def __contains__(self, name: str) -> bool:
        return name in self._composites or name in self._scalars

    def __getitem__(self, name: str) -> Tensor:
        if name not in self:
            if name == "t":
                raise InputError(NO_TIME_IN_RATES)
            raise InputError(unknown("parameter", name, self._composites | self._scalars))
        return self._composites[name] if name in self._composites else self._scalars[name]

    def __getattr__(self, name: str) -> Tensor:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]


def scalars_of(p: Parameters) -> Mapping[str, pt.TensorVariable]:
    """Each scalar by its flat name. It is no method, since a user's parameter may have any name."""
    return p._scalars


def merge_arguments[T](parameters: Mapping[str, T] | None, keywords: Mapping[str, T]) -> dict[str, T]:
    """The values of a call, from its `parameters={...}` and its keywords."""
    given = {} if parameters is None else dict(parameters)  # a DataFrame gives its columns
    for name in given:
        if name in keywords:
            raise InputError(f"{name} is given twice: in `parameters` and as a keyword.")
    return {**given, **keywords}
