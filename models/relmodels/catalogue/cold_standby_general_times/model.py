"""One working unit, a cold spare and one or two repairers, with general life and repair times (Chatterjee 2022)."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from relmodels.aliases import Tensor
from relmodels.catalogue.cold_standby_general_times import first_outage, standby
from relmodels.catalogue.entry import Entry, Outline
from relmodels.catalogue.inspection_parts import Refined, Variant, interval
from relmodels.core.inputs import Input
from relmodels.core.system import System
from relmodels.distributions import Slot
from relmodels.measures import Unit
from relmodels.renewal import first_failure, lattice, panels, standby_simulation
from relmodels.renewal.model import RenewalBuilder
from relmodels.schema import Whole, one_of

TIMES = (
    Slot("lifetime", "working time of a new or repaired unit", "weibull", (("shape", 3.0), ("scale", 1.12))),
    Slot("repair_time", "length of a repair, without any wait", "weibull", (("shape", 2.0), ("scale", 2.0))),
)


class Structure(Refined):
    n_standby: Whole = Field(1, ge=0, le=1, description="cold spares, 0 or 1")
    n_repairers: Whole = Field(1, ge=1, le=2, description="repairs that can run at once, 1 or 2")
    monitoring: Annotated[str, one_of("monitoring", "continuous", "periodic")] = Field(
        "continuous", description='"periodic" if failures and finished repairs are noticed only at checks'
    )
    lattice_size: Whole = Field(200, ge=2, le=2_000, description="periodic only: the checks that a repair can last")
    variant: Variant = Field("standard", description='periodic only: "published" is the source\'s approximation')

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.monitoring == "periodic" and not self.n_standby:
            raise ValueError('periodic monitoring needs a spare. For one unit, see "shrinking_interval_inspection".')
        if self.variant == "published" and self.monitoring != "periodic":
            raise ValueError('the variant "published" needs monitoring = "periodic".')
        return self


def assemble(s: Structure, inputs: Sequence[Input]) -> System:
    model = RenewalBuilder(inputs, partial(assemble, s))
    p = model.symbols
    life, repair, periodic = p.lifetime, p.repair_time, s.monitoring == "periodic"

    @cache
    def one_life(negligible: float = 0.0) -> tuple[Tensor, Tensor, Tensor]:
        """For each unit that starts work: the mean time up, the mean time down, and the probability of an outage."""
        if not s.n_standby:
            return life.mean, repair.mean, np.float64(1)
        if not periodic and s.n_repairers == 1:
            return life.mean, *standby.one_repairer(life, repair, s.refinement)
        if not periodic:
            return life.mean, *standby.two_repairers(life, repair, s.refinement, negligible)
        step = p.inspection_interval
        rounded = standby.Lattice(life, repair, step, s.lattice_size, renormalised=s.variant == "published")
        idle = rounded.idle(s.n_repairers)
        if s.variant == "published":
            return step * ((rounded.masses(life)[0] * np.arange(s.lattice_size + 1)).sum() - 0.5), *idle
        return life.mean, lattice.mean_wait(life, 0.0, step, s.refinement) + idle.time, idle.probability

    if periodic:
        points = s.lattice_size**2 // 2 + (s.n_repairers - 1) * s.lattice_size**3 // 2_000
    else:
        points = (panels.size(4, 4 * s.refinement), 60_000 * s.refinement**2)[s.n_repairers - 1] if s.n_standby else 5

    def define(
        name: str, formula: Callable[[Tensor, Tensor, Tensor], Tensor], meaning: str = "", unit: Unit = "other"
    ) -> None:
        negligible = 1e-12 if name == "availability" else 0.0
        model.define(name, lambda _: formula(*one_life(negligible)), meaning, unit, points=points)

    define("availability", lambda up, down, _: up / (up + down))
    define("unavailability", lambda up, down, _: down / (up + down))
    define("outage_prob", lambda *each: each[2], "share of failures that find no spare ready", "probability")
    if not periodic or s.variant == "published":
        define("mean_up_time", lambda up, _, outage: up / outage, "steady-state time up per outage")
        define("mean_down_time", lambda _, down, outage: down / outage, "steady-state time down per outage")
        define(
            "failure_frequency", lambda up, down, outage: outage / (up + down), "steady-state outages per unit of time"
        )
        meaning = "mean time from one failure or restoration to the next"
        define("mean_transition_time", lambda up, down, outage: (up + down) / (1 + outage), meaning, "time")
    _define_first_outage(model, s)
    simulator = partial(standby_simulation.simulate, s.n_standby, s.n_repairers, periodic)
    return model.build(simulator if s.variant == "standard" else None, {}, synchronised=periodic, counts_outages=True)


def _define_first_outage(model: RenewalBuilder, s: Structure) -> None:
    life, repair = model.symbols.lifetime, model.symbols.repair_time
    if not s.n_standby or (s.monitoring == "periodic" and s.variant == "standard"):
        # Under periodic checks, the system is down from its first unit's failure until that is noticed.
        model.define("mttf", lambda _: life.mean, on_request=True)
        model.define_life(life.survival, life.cumulative, ignores_policy=False)
        return
    points = panels.size(4, 4 * s.refinement)
    model.define("mttf", lambda _: first_outage.mean(life, repair, s.refinement), points=points, on_request=True)
    model.define("reliability", partial(model.one_minus, "unreliability"), floor=first_failure.FLOOR)
    model.define("unreliability", partial(first_outage.probability, life, repair, s.refinement))


def build(s: Structure) -> System:
    if s.monitoring == "periodic":
        return assemble(s, [*TIMES, interval(0.1, "time between checks")])
    return assemble(s, TIMES)


ENTRY = Entry(
    "cold_standby_general_times",
    "One working unit with a cold spare and one or two repairers, where lives and repairs have any distribution.",
    Structure,
    build,
    source="Chatterjee (2022)",
    independent_units=lambda s: not s.n_standby,
    choices=(("monitoring", "periodic"),),
    outline=Outline(
        (
            ("spare ready", "spare in repair", "lifetime"),
            ("spare in repair", "spare ready", "repair_time"),
            ("spare in repair", "both failed", "lifetime"),
            ("both failed", "spare in repair", "the first repair to end"),
        ),
        ("both failed",),
    ),
)
