"""What a rule yields."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple, Self

from relmodels.aliases import TensorLike, UserState
from relmodels.parameters import Parameters


class _Move(NamedTuple):
    to: Hashable
    rate: TensorLike


class Move(_Move):
    """A way out of a state: the state that it leads `to`, and its `rate`, a number or an expression of parameters.

    `earns` gives what each reward, by name, gains every time that the transition is made.
    """

    earns: Mapping[str, TensorLike] | None = None

    def __new__(cls, to: Hashable, rate: TensorLike, *, earns: Mapping[str, TensorLike] | None = None) -> Self:
        transition = super().__new__(cls, to, rate)
        if earns:
            transition.earns = earns
        return transition


@dataclass(frozen=True)
class TimedMove:
    """A transition at the end of a phase-type `time`: one of the chain's distributions, such as ``p.repair_time``.

    Its timer keeps running across any other transition after which the rule still yields it with the same `clock`.
    Otherwise it starts afresh. Several transitions on one timer share its end by their `chance`, and those must add up
    to 1.
    """

    to: Hashable
    time: Any  # a Distribution, which is built on this package
    _: KW_ONLY
    clock: Hashable = None
    chance: TensorLike = 1
    earns: Mapping[str, TensorLike] | None = None


type Rule = Callable[[UserState, Parameters], Iterable[Move | TimedMove]]
