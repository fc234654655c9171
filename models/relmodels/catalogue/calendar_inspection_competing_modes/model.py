"""An asset with hidden failure modes, inspected on fixed dates (Pant 2022)."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import pytensor.tensor as pt
from pydantic import Field

from relmodels.aliases import Tensor, TensorLike
from relmodels.catalogue import inspection_simulations
from relmodels.catalogue.calendar_inspection_competing_modes import calendar
from relmodels.catalogue.entry import Entry, Outline
from relmodels.catalogue.inspection_parts import Variant, WithModes, found_by_mode, interval, repairs
from relmodels.core.inputs import Input
from relmodels.core.system import System
from relmodels.distributions import WITH_DENSITY, SlotList
from relmodels.distributions.families import Exponential
from relmodels.parameters import Parameters
from relmodels.renewal.equation import previous_multiple
from relmodels.renewal.model import RenewalBuilder
from relmodels.renewal.modes import Modes


class Structure(WithModes):
    variant: Variant = Field("standard", description='"published" is the source\'s formula, which is too high')


type Formula = tuple[Callable[[Tensor], Tensor], int]  # of t, and the points at which it is worked out


def standard(s: Structure, p: Parameters) -> dict[str, Formula]:
    asset = calendar.Calendar(Modes(p.lifetimes), p.repair_times, p.inspection_interval, s.refinement)
    step = cache(asset.steady_state)

    def per_time(formula: Callable[[Tensor, Tensor, Tensor], Tensor]) -> Formula:
        return lambda _: formula(*step()) / sum(step()[:2]), asset.points(calendar.FOLDED)

    return {
        "availability": per_time(lambda up, down, working: up),
        "unavailability": per_time(lambda up, down, working: down),
        "availability_at_inspection": per_time(lambda up, down, working: working * p.inspection_interval),
        "point_availability": (lambda t: pt.clip(asset.at_time(t), 0, 1), asset.points(2 * calendar.TRACKED)),
    }


def published(p: Parameters) -> dict[str, Formula]:
    """A repaired asset counts as up until the next date, and an unfinished repair starts afresh there."""
    life, every = Exponential(sum(distribution.rate for distribution in p.lifetimes)), p.inspection_interval

    def mixed(formula: str, v: TensorLike) -> Tensor:
        pairs = zip(p.lifetimes, p.repair_times, strict=True)
        return sum(mode.rate / life.rate * getattr(repair, formula)(v) for mode, repair in pairs)

    def up_at_dates() -> Tensor:
        return mixed("cumulative", every) / (life.cumulative(every) + mixed("cumulative", every))

    def availability(_: TensorLike) -> Tensor:
        return (up_at_dates() * life.limited_mean(every) + (1 - up_at_dates()) * mixed("mean_short_of", every)) / every

    def at_time(t: TensorLike) -> Tensor:
        dates = previous_multiple(t, every)
        memory = pt.switch(dates > 0, (life.survival(every) - mixed("cumulative", every)) ** pt.maximum(dates, 1), 1)
        up, into = up_at_dates() + (1 - up_at_dates()) * memory, t - dates * every
        return up * life.survival(into) + (1 - up) * mixed("cumulative", into)

    formulas = {"availability": availability, "unavailability": lambda _: 1 - availability(_)}
    formulas |= {"availability_at_inspection": lambda _: up_at_dates(), "point_availability": at_time}
    return {name: (formula, 20) for name, formula in formulas.items()}


def assemble(s: Structure, inputs: Sequence[Input]) -> System:
    model = RenewalBuilder(inputs, partial(assemble, s))
    p = model.symbols
    modes = Modes(p.lifetimes)
    for name, (formula, points) in (standard(s, p) if s.variant == "standard" else published(p)).items():
        meaning = ""
        if name == "availability_at_inspection":
            meaning = "steady-state probability of being found working on an inspection date"
        model.define(name, formula, meaning, "probability", points=points)
    model.define_renewed(modes, p.inspection_interval, s.refinement)
    inspections = {"system": found_by_mode(modes, model.forms["lifetimes"], model.forms["repair_times"])}
    simulator = inspection_simulations.on_fixed_dates if s.variant == "standard" else None
    return model.build(simulator, inspections, synchronised=True)


def build(s: Structure) -> System:
    allowed = WITH_DENSITY if s.variant == "standard" else ("exponential",)
    lifetimes = SlotList.exponential("lifetimes", "time to failure by each mode", s.n_modes, [0.01, 0.02], allowed)
    return assemble(s, [lifetimes, repairs(s.n_modes, 0.5), interval(50, "time between inspection dates")])


ENTRY = Entry(
    "calendar_inspection_competing_modes",
    "One asset with several hidden failure modes, visited on fixed dates that repairs do not shift.",
    Structure,
    build,
    source="Pant (2022)",
    outline=Outline(
        (
            ("working", "working", "a date: renewed"),
            ("working", "failed unseen", "the first of lifetimes"),
            ("failed unseen", "in repair", "the next date"),
            ("in repair", "working", "that mode's repair_times"),
        ),
        ("failed unseen", "in repair"),
    ),
)
