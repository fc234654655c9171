"""A group of exponential units that inspections find normal, degraded or failed (Pant 2022)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from relmodels.aliases import Tensor, TensorLike
from relmodels.catalogue import inspection_simulations
from relmodels.catalogue.entry import Entry, Outline, cost, rate
from relmodels.catalogue.inspected_k_out_of_n_degraded_state.bank import Bank
from relmodels.catalogue.inspection_parts import Refined, found_by_mode, interval
from relmodels.core.inputs import Input
from relmodels.core.inspections import FAILED, Finding, Findings
from relmodels.core.system import System
from relmodels.distributions.families import Exponential
from relmodels.measures import Graph
from relmodels.renewal import equation, first_failure
from relmodels.renewal.model import Cycle, RenewalBuilder
from relmodels.renewal.modes import Modes
from relmodels.schema import Whole

PARAMETERS = (
    rate("failure_rate", 0.2, "failures per unit"),
    rate("degraded_repair_rate", 1, "repairs of a degraded group"),
    rate("failed_repair_rate", 1, "repairs of a failed group"),
    interval(5, "time between inspections, counted again after a repair"),
    cost("inspection_cost", 1, "per inspection"),
    cost("degraded_repair_time_cost", 4, "per unit of time repairing a degraded group"),
    cost("failed_repair_time_cost", 4, "per unit of time repairing a failed group"),
    cost("downtime_cost", 10, "per unit of time down"),
)


class Structure(Refined):
    n_units: Whole = Field(4, ge=1, le=200, description="units in the group")
    degraded_at: Whole = Field(2, ge=1, description="failed units at which the group is degraded")
    failed_at: Whole = Field(3, ge=1, description="failed units at which it is down")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.degraded_at <= self.failed_at <= self.n_units:
            raise ValueError(
                f"degraded_at ({self.degraded_at}), failed_at ({self.failed_at}) and n_units ({self.n_units}) must "
                "not decrease. The first two count failed units."
            )
        return self


def assemble(s: Structure, inputs: Sequence[Input]) -> System:
    model = RenewalBuilder(inputs, partial(assemble, s))
    p = model.symbols
    unit, every = Exponential(p.failure_rate), p.inspection_interval
    bank = Bank(unit, s.n_units, s.degraded_at, every)
    normal, degraded = range(s.degraded_at), range(s.degraded_at, s.failed_at)
    up, failed = range(s.failed_at), range(s.failed_at, s.n_units + 1)
    outcomes = [(Exponential(p.degraded_repair_rate), degraded)] if degraded else []
    outcomes.append((Exponential(p.failed_repair_rate), failed))

    @cache
    def one_interval() -> Cycle:
        """From the steady-state mix of states after an inspection, with the repair that the next may start."""
        found = [bank.steady_state_found(counts) for _, counts in outcomes]
        repairing = [
            probability * distribution.mean for probability, (distribution, _) in zip(found, outcomes, strict=True)
        ]
        down = bank.steady_state_time(failed, s.refinement) + sum(repairing)
        spent = p.inspection_cost + p.failed_repair_time_cost * repairing[-1] + p.downtime_cost * down
        spent += p.degraded_repair_time_cost * repairing[0] if degraded else 0
        return Cycle(bank.steady_state_time(up, s.refinement), down, 1.0, spent, closing=sum(found))

    def at_time(counts: range, t: TensorLike) -> Graph:
        def endings(_: TensorLike, most: int) -> equation.Endings:
            ages = every * np.arange(1, most + 1)
            probabilities = [
                (distribution, bank.in_cycle(ages - every, ages, found)) for distribution, found in outcomes
            ]
            return equation.Endings(most, ages, probabilities)

        def earned(age: TensorLike) -> Tensor:
            return bank.in_cycle(every * equation.previous_multiple(age, every), age, counts)

        course = equation.Course(
            every, unit.reach + every, [distribution for distribution, _ in outcomes], endings, earned
        )
        return model.at_time(course, t, s.refinement, effort=s.degraded_at * (s.failed_at + s.n_units / 4) / 2)

    def mean_life() -> Tensor:
        """The time up or in preventive repair, for each failure."""
        repairing = bank.steady_state_found(degraded) / p.degraded_repair_rate if degraded else 0.0
        return (bank.steady_state_time(up, s.refinement) + repairing) / bank.steady_state_found(failed)

    def failed_by(t: Tensor) -> Graph:
        cycle = partial(bank.first_failure_cycle, failed, Exponential(p.degraded_repair_rate))
        return first_failure.probability(t, cycle, s.refinement, effort=s.degraded_at * len(failed) + s.n_units)

    points = bank.points(s.refinement)
    model.define_steady_state(one_interval, points=points)
    model.define(
        "down_up_ratio", lambda _: one_interval().down / one_interval().up, "time down per time up", points=points
    )

    model.define("point_availability", partial(at_time, up))
    model.define(
        "point_normal_prob",
        partial(at_time, normal),
        "probability of running normally at time t",
        "probability",
        takes_t=True,
    )
    model.define(
        "point_degraded_prob",
        partial(at_time, degraded),
        "probability of running degraded at time t",
        "probability",
        takes_t=True,
    )
    model.define_life(partial(bank.from_new, up), partial(bank.from_new, failed))
    if degraded:
        model.define_maintained(mean_life, failed_by, points=points)
    else:  # nothing is repaired before it has failed
        model.define_maintained(mean_life, partial(bank.from_new, failed), partial(bank.from_new, up), points=points)
    for name, word, counts in [("normal_reliability", "normal", normal), ("degraded_prob", "degraded", degraded)]:
        meaning = f"probability of being {word} at time t, with no maintenance"
        model.define(name, partial(bank.from_new, counts), meaning, "probability", takes_t=True, ignores_policy=True)

    def finding(label: str, counts: range, failed_units: int = -1) -> Finding:
        repair = None
        if counts[0] in failed:
            repair = "failed_repair_rate"
        elif counts[0] in degraded:
            repair = "degraded_repair_rate"
        return Finding(label, partial(bank.log_probability, counts), bool(repair), repair, failed_units)

    results = [finding(*each) for each in [("normal", normal), ("degraded", degraded), (FAILED, failed)] if each[1]]
    results += [finding(f"{count} failed", range(count, count + 1), count) for count in range(s.n_units + 1)]
    inspections = {"system": Findings(results)}
    if s.n_units > 1:
        inspections["unit"] = replace(found_by_mode(Modes([unit]), PARAMETERS[0]), stays_failed=True)
    simulator = partial(inspection_simulations.degrading_group, s.n_units, s.degraded_at, s.failed_at)
    return model.build(simulator, inspections, only_by_mean=("degraded_repair_rate", "failed_repair_rate"))


ENTRY = Entry(
    "inspected_k_out_of_n_degraded_state",
    "A redundant group that periodic inspections repair once enough of its units have failed, "
    "perhaps before it is down.",
    Structure,
    lambda s: assemble(s, PARAMETERS),
    source="Pant (2022)",
    must_state=("n_units", "degraded_at", "failed_at"),
    outline=Outline(
        (
            ("normal", "degraded", "degraded_at units have failed"),
            ("degraded", "failed unseen", "failed_at units have failed"),
            ("degraded", "minor repair", "inspection"),
            ("failed unseen", "major repair", "inspection"),
            ("minor repair", "normal", "degraded_repair_rate"),
            ("major repair", "normal", "failed_repair_rate"),
        ),
        ("failed unseen", "minor repair", "major repair"),
    ),
)
