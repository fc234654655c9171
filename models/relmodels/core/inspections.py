"""What the inspections of a model can find, and how likely each result is. A log of inspections is read by these."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from relmodels.aliases import Tensor

if TYPE_CHECKING:
    from relmodels.aliases import Array

NEW, WORKING, FAILED = "new", "working", "failed"


class AgeIntervals(NamedTuple):
    """Intervals of age, from one at which a unit was known to be sound to a result, with an entry for each.

    Where failed units are counted, `before` is their number at the start, or -1 if that is unknown. Where tests can
    miss a failure, each row of `passes` has the ages of the tests that were passed on the way, after as many copies of
    `since` as fill it; `n_passes` counts them.
    """

    since: Array
    age: Array
    before: Array
    passes: Array
    n_passes: Array


@dataclass(frozen=True)
class Finding:
    """One result, whose `log_probability` is an expression for each of some age intervals.

    After one that `stops` the unit, it is new when the repair ends, whose length is a value of the input `repair`.
    `failed_units` is the number that it counted.
    """

    label: str
    log_probability: Callable[[AgeIntervals], Tensor] = lambda _: None
    stops: bool = False
    repair: str | None = None
    failed_units: int = -1


@dataclass(frozen=True)
class Findings:
    """The first of the `results` is a pass, which may renew the unit.

    Where they only bound one life, `plain_life` names its distribution or rate, and they need no probabilities of their
    own.

    Where tests can miss, a pass does not show that the unit is sound. Its probability is then that of a unit which is
    still in service at the end of its observation window. A unit that `stays_failed` is found so again, until a row
    says that it is new.
    """

    results: Sequence[Finding]
    plain_life: str | None = None
    renews: bool = False
    can_miss: bool = False
    stays_failed: bool = False


def mode_label(mode: int, n_modes: int) -> str:
    return FAILED if n_modes == 1 else f"mode {mode + 1}"
