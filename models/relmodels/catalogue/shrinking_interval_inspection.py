"""One unit with hidden failures, whose checks come faster as it ages (Pant 2022)."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from pydantic import Field

from relmodels.aliases import TensorLike
from relmodels.catalogue import inspection_simulations
from relmodels.catalogue.entry import Entry, Outline, cost
from relmodels.catalogue.inspection_parts import RATIO, RATIO_ABOVE_ZERO, Refined, exponential, interval, shrinking_gaps
from relmodels.core.inputs import Input
from relmodels.core.inspections import FAILED, WORKING, Finding, Findings
from relmodels.core.system import System
from relmodels.distributions import WITH_DENSITY
from relmodels.measures import Graph
from relmodels.renewal import equation, lattice
from relmodels.renewal.model import Cycle, RenewalBuilder
from relmodels.schema import Whole

INPUTS = (
    exponential("lifetime", "time to failure", 1, WITH_DENSITY),
    exponential("repair_time", "length of a repair", 1),
    interval(1, "first gap after a repair"),
    RATIO,
    cost("inspection_cost", 1, "per inspection"),
    cost("repair_time_cost", 5, "per unit of repair time"),
    cost("downtime_cost", 10, "per unit of time down"),
)


class Structure(Refined):
    max_reductions: Whole = Field(3, ge=0, le=200, description="times that the gap shrinks before it stays as it is")


def assemble(s: Structure, inputs: Sequence[Input]) -> System:
    model = RenewalBuilder(inputs, partial(assemble, s), [RATIO_ABOVE_ZERO])
    p = model.symbols
    life, repair = p.lifetime, p.repair_time
    gaps, ages = shrinking_gaps(p.inspection_interval, p.interval_ratio, s.max_reductions)

    def cycle() -> Cycle:
        """The gaps that shrink one by one, then the even ones as a series."""
        reached, wait = life.survival(ages), lattice.mean_wait(life, ages[-1], gaps[-1], s.refinement)
        early = np.arange(s.max_reductions + 1) < s.max_reductions
        inspections = (reached * early).sum() + (wait + life.mean_beyond(ages[-1])) / gaps[-1]
        unseen = (gaps * early * life.cumulative(ages)).sum()
        down = life.mean_short_of(ages[-1]) - unseen + wait + repair.mean
        spent = p.inspection_cost * inspections + p.repair_time_cost * repair.mean + p.downtime_cost * down
        return Cycle(life.mean, down, inspections, spent)

    def endings(horizon: TensorLike, most: int) -> equation.Endings:
        checks = equation.checks(ages, gaps[-1], horizon, 4 * most)
        ended = life.cumulative(checks.edges)
        return equation.Endings(s.max_reductions + 4 * most, checks.ages, [(repair, ended[1:] - ended[:-1])])

    def point_availability(t: TensorLike) -> Graph:
        course = equation.Course(
            p.inspection_interval, life.reach + p.inspection_interval, [repair], endings, life.survival
        )
        return model.at_time(course, t, s.refinement, effort=3)

    model.define_steady_state(cycle, points=lattice.TERMS * s.refinement + 3 * s.max_reductions)
    model.define("point_availability", point_availability)
    model.define_life(life.survival, life.cumulative, ignores_policy=False)  # a check leaves the age as it is
    model.define("mttf", lambda _: life.mean)
    findings = Findings([Finding(WORKING), Finding(FAILED, stops=True, repair="repair_time")], "lifetime")
    simulator = partial(inspection_simulations.shrinking_checks, s.max_reductions)
    return model.build(simulator, {"system": findings}, only_by_mean=("repair_time",))


ENTRY = Entry(
    "shrinking_interval_inspection",
    "One wearing unit with hidden failures, checked periodically or at shrinking gaps; a passed check does not "
    "renew it.",
    Structure,
    lambda s: assemble(s, INPUTS),
    source="Pant (2022)",
    outline=Outline(
        (
            ("working", "failed unseen", "lifetime"),
            ("failed unseen", "in repair", "the next check"),
            ("in repair", "working", "repair_time"),
        ),
        ("failed unseen", "in repair"),
    ),
)
