"""One unit with hidden failure modes, where a buffer covers the first part of each outage (Pant 2022)."""

from collections.abc import Sequence
from functools import partial

import pytensor.tensor as pt

from relmodels.aliases import Tensor, TensorLike
from relmodels.catalogue import inspection_simulations
from relmodels.catalogue.entry import Entry, Outline, cost
from relmodels.catalogue.inspection_parts import WithModes, found_by_mode, interval, repairs
from relmodels.catalogue.periodic_inspection_downtime_threshold.buffer import Buffer
from relmodels.core.inputs import Input
from relmodels.core.lists import Listed
from relmodels.core.system import System
from relmodels.distributions.families import Exponential
from relmodels.measures import Graph
from relmodels.parameters import Parameter
from relmodels.renewal import equation, panels
from relmodels.renewal.lattice import ON_TIME
from relmodels.renewal.model import Cycle, RenewalBuilder
from relmodels.renewal.modes import Modes


def assemble(s: WithModes, inputs: Sequence[Input]) -> System:
    model = RenewalBuilder(inputs, partial(assemble, s))
    p = model.symbols
    life, every, covered = Exponential(sum(p.failure_rate)), p.inspection_interval, p.downtime_threshold
    found = [rate * life.limited_mean(every) for rate in p.failure_rate]  # by an inspection, of each mode
    outcomes = list(zip(p.repair_times, found, strict=True))

    def one_interval(threshold: TensorLike = None) -> Cycle:
        """With the repair that its inspection may start.

        A failure before the age `exposed` exceeds the buffer unseen.
        """
        exposed = every if threshold is None else pt.switch(threshold < every, every - threshold, 0.0)
        down = waiting = life.mean_short_of(exposed)
        for rate, repair in zip(p.failure_rate, p.repair_times, strict=True):
            down += rate * life.limited_mean(exposed) * repair.mean
            if threshold is not None:
                span, spare = every - exposed, threshold - (every - exposed)
                edges = [panels.marks(life, span), repair.landmarks(panels.LEVELS) - spare]
                later = panels.rule(span, edges, s.refinement)
                down += rate * later(life.survival(exposed + later.times) * repair.mean_beyond(spare + later.times))
        repairing = [probability * repair.mean for repair, probability in outcomes]
        spent = p.inspection_cost + sum(rate * time for rate, time in zip(p.repair_time_cost, repairing, strict=True))
        up = life.limited_mean(every) if threshold is None else every + sum(repairing) - down
        return Cycle(up, down, 1.0, spent + p.downtime_cost * waiting, closing=life.cumulative(every))

    def at_time(threshold: TensorLike, t: TensorLike) -> Graph:
        def covered_in_repair(age: TensorLike) -> Tensor:
            """The share of the failures found that came late enough for the buffer to last until this age."""
            last = pt.maximum(pt.minimum(every, every + threshold - age), 0)
            return life.survival(every - last) * life.limited_mean(last)

        def earned(age: TensorLike, in_repair: TensorLike = None) -> Tensor:
            if in_repair is None:
                in_repair = [
                    distribution.survival(pt.maximum(age - every, 0) / ON_TIME) for distribution in p.repair_times
                ]
            repairing = sum(rate * probability for rate, probability in zip(p.failure_rate, in_repair, strict=True))
            before = life.survival(pt.maximum(age - threshold, 0))
            return pt.switch(equation.by(age, every), before, covered_in_repair(age) * repairing)

        def over_cells(edges: TensorLike) -> Tensor:
            spent = [
                distribution.limited_mean(pt.switch(edges > every, edges - every, 0.0))
                for distribution in p.repair_times
            ]
            return earned((edges[:-1] + edges[1:]) / 2, [(each[1:] - each[:-1]) / edges[1] for each in spent])

        course = equation.one_interval(every, outcomes, earned, over_cells)
        return model.at_time(course, t, s.refinement, effort=3 + 2 * s.n_modes)

    def length() -> Tensor:
        return one_interval().length

    points = s.n_modes * 2 * panels.size(2, s.refinement)
    model.define_steady_state(lambda: one_interval(covered), points=points)
    model.define("point_availability", partial(at_time, covered))
    model.define(
        "raw_availability",
        lambda _: one_interval().up / length(),
        "availability with no buffer",
        "probability",
    )
    meaning = "point availability with no buffer"
    model.define("raw_point_availability", partial(at_time, 0.0), meaning, "probability", takes_t=True)
    model.define("raw_cost_rate", lambda _: one_interval().cost / length(), "cost rate with no buffer", "rate")
    meaning = "steady-state failures of the unit per unit of time, covered or not"
    model.define("failure_frequency", lambda _: life.cumulative(every) / length(), meaning)
    model.define("mean_detection_delay", lambda _: life.mean_short_of(every) / life.cumulative(every))
    model.define(
        "mttf", lambda _: life.mean, "the unit's own mean time to failure, covered or not", ignores_policy=True
    )
    model.define_life(life.survival, life.cumulative)
    buffer = Buffer(life, p.failure_rate, p.repair_times, every, covered, s.refinement)
    model.define_maintained(lambda: one_interval(covered).up / buffer.risk(), buffer.unreliability, points=2 * points)
    modes = Modes([Exponential(rate) for rate in p.failure_rate])
    inspections = {"system": found_by_mode(modes, model.forms["failure_rate"], model.forms["repair_times"])}
    return model.build(inspection_simulations.buffered_unit, inspections)


def build(s: WithModes) -> System:
    rate = Parameter("failure_rate", kind="rate", meaning="failures by each mode")
    return assemble(
        s,
        [
            Listed(rate, s.n_modes, shared=False, defaults=(1, 2, *[None] * s.n_modes)[: s.n_modes]),  # type: ignore[arg-type]
            repairs(s.n_modes, 1),
            interval(1, "time between inspections, counted again after a repair"),
            Parameter("downtime_threshold", default=0.1, meaning="the part of each outage that does no harm"),
            cost("inspection_cost", 1, "per inspection"),
            Listed(cost("repair_time_cost", 4, "per unit of repair time, by mode"), s.n_modes),
            cost("downtime_cost", 8, "per unit of time failed, not yet found and past the threshold"),
        ],
    )


ENTRY = Entry(
    "periodic_inspection_downtime_threshold",
    "One unit with hidden failure modes and periodic inspections, where a buffer covers the first part of each outage.",
    WithModes,
    build,
    source="Pant (2022)",
    outline=Outline(
        (
            ("working", "failed but covered", "failure_rate"),
            ("failed but covered", "working", "found and repaired in time"),
            ("failed but covered", "down", "downtime_threshold"),
            ("down", "working", "found and repaired"),
        ),
        ("down",),
    ),
)
