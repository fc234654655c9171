"""A redundant group whose units have several hidden failure modes, with periodic proof tests (Pant 2022)."""

from collections.abc import Sequence
from functools import cache, partial
from typing import Self

from pydantic import Field, model_validator

from relmodels.aliases import TensorLike
from relmodels.catalogue import inspection_simulations
from relmodels.catalogue.entry import Entry, Outline, cost
from relmodels.catalogue.inspection_parts import Variant, WithModes, found_by_mode, interval, repairs
from relmodels.core.inputs import Input
from relmodels.core.lists import Listed
from relmodels.core.system import System
from relmodels.distributions import WITH_DENSITY, SlotList
from relmodels.measures import Graph
from relmodels.renewal import equation
from relmodels.renewal.model import Cycle, RenewalBuilder
from relmodels.renewal.modes import Modes
from relmodels.schema import Whole


class Structure(WithModes):
    n_units: Whole = Field(2, ge=1, le=200, description="units in the group")
    min_operating: Whole = Field(1, ge=1, description="how many of them must work")
    variant: Variant = Field(
        "standard", description='"published" takes the vote for each mode apart, and charges no downtime in repair'
    )

    @model_validator(mode="after")
    def _enough_units(self) -> Self:
        if self.min_operating > self.n_units:
            raise ValueError(f"min_operating must be from 1 to n_units ({self.n_units}), not {self.min_operating}.")
        return self


def assemble(s: Structure, inputs: Sequence[Input]) -> System:
    model = RenewalBuilder(inputs, partial(assemble, s))
    p = model.symbols
    group, every = Modes(p.lifetimes, s.n_units, s.min_operating, s.variant == "published"), p.inspection_interval
    interval_outcome = cache(lambda: group.interval_outcome(every, s.refinement))

    def one_interval() -> Cycle:
        """With the repair that its inspection may start."""
        repairing = [
            probability * distribution.mean
            for probability, distribution in zip(interval_outcome().failed, p.repair_times, strict=True)
        ]
        down = interval_outcome().down + sum(repairing)
        spent = p.inspection_cost + sum(rate * time for rate, time in zip(p.repair_time_cost, repairing, strict=True))
        spent += p.downtime_cost * (down if s.variant == "standard" else interval_outcome().down)
        return Cycle(interval_outcome().up, down, 1.0, spent, closing=group.fails(every))

    def point_availability(t: TensorLike) -> Graph:
        outcomes = list(zip(p.repair_times, interval_outcome().failed, strict=True))
        course = equation.one_interval(every, outcomes, lambda age: group.lasts(age) * equation.by(age, every))
        return model.at_time(course, t, s.refinement, effort=s.n_modes + s.n_units)

    model.define_steady_state(one_interval, points=group.points(s.refinement))
    model.define("point_availability", point_availability)
    model.define_renewed(group, every, s.refinement)
    inspections = {"system": found_by_mode(group, model.forms["lifetimes"], model.forms["repair_times"])}
    if s.n_units > 1:
        inspections["unit"] = found_by_mode(Modes(p.lifetimes), model.forms["lifetimes"])
    simulator = partial(inspection_simulations.group_with_modes, s.n_units, s.min_operating)
    return model.build(simulator if s.variant == "standard" else None, inspections, only_by_mean=("repair_times",))


def build(s: Structure) -> System:
    return assemble(
        s,
        [
            SlotList.exponential(
                "lifetimes", "a unit's time to failure by each mode", s.n_modes, [0.1, 0.2], WITH_DENSITY
            ),
            repairs(s.n_modes, 1),
            interval(5, "time from a renewal to the next inspection"),
            cost("inspection_cost", 1, "per inspection, with the renewal of a working group"),
            Listed(cost("repair_time_cost", 5, "per unit of repair time, by mode"), s.n_modes),
            cost("downtime_cost", 10, "per unit of time down"),
        ],
    )


ENTRY = Entry(
    "inspected_k_out_of_n_competing_modes",
    "A redundant group whose units have several hidden failure modes; each proof test renews or repairs it.",
    Structure,
    build,
    source="Pant (2022)",
    must_state=("n_units", "min_operating"),
    outline=Outline(
        (
            ("enough units work", "enough units work", "inspection: all renewed"),
            ("enough units work", "failed unseen", "one unit too many fails"),
            ("failed unseen", "in repair", "inspection"),
            ("in repair", "enough units work", "the last mode's repair_times"),
        ),
        ("failed unseen", "in repair"),
    ),
)
