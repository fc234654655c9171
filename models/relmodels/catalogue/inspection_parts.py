"""The inputs, options and findings that the models of inspected systems share."""

from functools import partial
from typing import Annotated

import pytensor.tensor as pt
from pydantic import Field

from relmodels.aliases import Tensor, TensorLike
from relmodels.core.inputs import Input
from relmodels.core.inspections import FAILED, WORKING, AgeIntervals, Finding, Findings, mode_label
from relmodels.distributions import ANY_TIME, Slot, SlotList
from relmodels.parameters import Parameter, Requirement
from relmodels.renewal.modes import Modes
from relmodels.schema import Table, Whole, one_of

Variant = Annotated[str, one_of("variant", "standard", "published")]

RATIO = Parameter(
    "interval_ratio", kind="probability", default=0.5, meaning="each gap over the one before; 1 is periodic"
)
RATIO_ABOVE_ZERO = Requirement(("interval_ratio",), lambda ratio: ratio > 0, "interval_ratio must be above 0")


class Refined(Table):
    refinement: Whole = Field(1, ge=1, le=16, description="multiplies the points of every grid and quadrature")


class WithModes(Refined):
    n_modes: Whole = Field(2, ge=1, le=12, description="failure modes")


def interval(default: float, meaning: str) -> Parameter:
    return Parameter("inspection_interval", kind="positive", default=default, meaning=meaning)


def exponential(name: str, meaning: str, rate: float, allowed: tuple[str, ...] = ANY_TIME) -> Slot:
    return Slot(name, meaning, "exponential", (("rate", rate),), allowed)


def repairs(n_modes: int, rate: float) -> SlotList:
    return SlotList.exponential("repair_times", "repair after each mode", n_modes, [rate] * n_modes, ANY_TIME)


def shrinking_gaps(first: TensorLike, ratio: TensorLike, reductions: int) -> tuple[Tensor, Tensor]:
    """The gaps up to the first that is repeated for ever, and the age at which each starts."""
    gaps = first * ratio ** pt.arange(reductions + 1, dtype="float64")
    return gaps, pt.cumsum(gaps) - gaps


def found_by_mode(modes: Modes, life: Input, repairs: Input | None = None) -> Findings:
    """For an inspection that renews what it finds working. `life` and `repairs` are the model's inputs for those."""

    def failed(mode: int, seen: AgeIntervals) -> Tensor:
        return pt.log(modes.failed_by(mode, seen.age))

    count, repaired = (
        len(modes.distributions),
        [slot.name for slot in repairs.slots] if isinstance(repairs, SlotList) else [None],
    )
    results = [Finding(WORKING, lambda seen: pt.log(modes.lasts(seen.age)))]
    results += [
        Finding(mode_label(m, count), partial(failed, m), True, repaired[m % len(repaired)]) for m in range(count)
    ]
    if count > 1:
        repair = repaired[0] if len(repaired) == 1 else None
        results.append(Finding(FAILED, lambda seen: pt.log(modes.fails(seen.age)), True, repair))
    first = (getattr(life, "slots", None) or getattr(life, "parameters", [life]))[0]
    return Findings(results, first.name if count == modes.units == 1 else None, renews=True)
