"""Technicians who prepare each repair, and one expert who finishes it with them (Devanda 2024, chapter 8)."""

import operator
from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pydantic import Field

from relmodels.aliases import Tensor
from relmodels.catalogue.entry import Entry, StandbyFleet, cost, rate
from relmodels.markov import Derived, MarkovChain, Move
from relmodels.markov.derived import ChainMeans
from relmodels.parameters import Parameter, Parameters, Requirement
from relmodels.schema import Whole, one_of

PARAMETERS = (
    rate("failure_rate", 2, "failures per working unit while a spare remains"),
    rate("standby_failure_rate", 1.2, "failures per spare"),
    rate("degraded_failure_rate", 3, "failures per working unit once no spare remains"),
    rate("repair_rate", 12, "first stages, per technician"),
    rate("single_stage_rate", 10, "repairs if one person did the whole of each"),
    Parameter("quality_base", kind="positive", default=1.3, meaning="how fast quality rises with repair_rate; above 1"),
    Parameter("quality_offset", default=1, meaning="the quality of single-stage repair, as an exponent"),
    cost("secondary_busy_cost", 50, "per unit of time that the expert is busy"),
    cost("failed_unit_cost", 250, "per failed unit and unit of time"),
    cost("second_stage_cost", 80, "per technician in the second stage and unit of time"),
    cost("poor_repair_cost", 12, "per repair, times 1 - repair_quality"),
    cost("repairer_cost", 25, "per technician and unit of time"),
    cost("repair_capacity_cost", 5, "per unit of repair_rate"),
    cost("fixed_cost", 0, "per unit of time"),
)
EXPERT = {
    "policy": Parameter(
        "division_constant", kind="positive", default=200, meaning="(first - single) times (second - single stage rate)"
    ),
    "direct": rate("secondary_repair_rate", 110, "second stages, by the expert"),
}
REQUIREMENTS = (
    Requirement(("repair_rate", "single_stage_rate"), operator.gt, "repair_rate must be above single_stage_rate"),
    Requirement(("quality_base",), lambda base: base > 1, "quality_base must be above 1"),
)


class Structure(StandbyFleet):
    n_operating: Whole = Field(25, ge=1, le=40_000, description="working positions")
    n_standby: Whole = Field(7, ge=0, le=40_000, description="warm spares")
    min_operating: Whole = Field(1, ge=1, description="fewest good units with which the system is up")
    n_repairers: Whole = Field(5, ge=1, description="technicians")
    work_division: Annotated[str, one_of("work_division", "policy", "direct")] = Field(
        "policy", description='"policy" derives the expert\'s rate from repair_rate; with "direct" it is a parameter'
    )
    variant: Annotated[str, one_of("variant", "standard", "published")] = Field(
        "standard", description='"published" takes the source\'s formula for effective_failure_rate'
    )


class State(NamedTuple):
    failed: int
    second_stage: int


def build(s: Structure) -> MarkovChain:
    def gain(p: Parameters) -> Tensor:
        return pt.switch(p.repair_rate > p.single_stage_rate, p.repair_rate - p.single_stage_rate, np.nan)

    def expert(p: Parameters) -> Tensor:
        return (
            p.secondary_repair_rate
            if s.work_division == "direct"
            else p.single_stage_rate + p.division_constant / gain(p)
        )

    def first_stages(state: State, p: Parameters) -> Tensor:
        return (min(state.failed, s.n_repairers) - state.second_stage) * p.repair_rate

    def transitions(state: State, p: Parameters) -> Iterator[Move]:
        n, j = state
        if n < s.too_many:
            yield Move(State(n + 1, j), rate=s.failure_flow(n, p))
        yield Move(State(n, j + 1), rate=first_stages(state, p))
        if j > 0:
            yield Move(State(n - 1, j - 1), rate=expert(p))

    def failures(state: State, p: Parameters) -> Tensor:
        if s.variant == "published" and state.failed == s.n_standby:
            return s.n_operating * p.failure_rate
        if state.failed == s.too_many:
            return s.min_operating * p.degraded_failure_rate if s.variant == "published" else 0
        return s.failure_flow(state.failed, p)

    def poor(p: Parameters) -> Tensor:
        return p.quality_base ** -(gain(p) + p.quality_offset)

    def cost_rate(m: ChainMeans, p: Parameters) -> Tensor:
        staff = p.secondary_busy_cost * m["secondary_utilisation"] + p.second_stage_cost * m["mean_in_second_stage"]
        units = p.failed_unit_cost * m["mean_failed"] + p.poor_repair_cost * m["effective_failure_rate"] * poor(p)
        return staff + units + p.repairer_cost * s.n_repairers + p.repair_capacity_cost * p.repair_rate + p.fixed_cost

    measures = [
        Derived("mean_failed", "steady-state number of failed units", lambda m, _: m.steady_state(lambda x: x.failed)),
        Derived(
            "mean_in_second_stage",
            "steady-state technicians with or waiting for the expert",
            lambda m, _: m.steady_state(lambda x: x.second_stage),
        ),
        Derived(
            "secondary_utilisation",
            "share of time that the expert is busy",
            lambda m, _: m.steady_state(lambda x: x.second_stage > 0),
            "probability",
        ),
        Derived("throughput", "repairs per unit of time", lambda m, p: expert(p) * m["secondary_utilisation"], "rate"),
        Derived(
            "first_stage_throughput",
            "first stages per unit of time",
            lambda m, p: m.steady_state(lambda x: first_stages(x, p)),
            "rate",
        ),
        Derived(
            "effective_failure_rate",
            "unit failures per unit of time",
            lambda m, p: m.steady_state(lambda x: failures(x, p)),
            "rate",
        ),
        Derived.wait(
            "mean_waiting_time", "time from a unit's failure to its repair", "mean_failed", "effective_failure_rate"
        ),
        Derived.wait(
            "mean_second_stage_time",
            "time with or waiting for the expert",
            "mean_in_second_stage",
            "first_stage_throughput",
        ),
        Derived("second_stage_rate", "the expert's rate", lambda _, p: expert(p), "rate"),
        Derived("repair_quality", "the quality of a repair", lambda _, p: 1 - poor(p), "probability"),
        Derived(
            "quality_difference",
            "its gain from one more unit of repair_rate",
            lambda _, p: poor(p) * (1 - 1 / p.quality_base),
        ),
        Derived("cost_rate", "steady-state cost per unit of time", cost_rate, "rate"),
    ]
    return MarkovChain(
        transitions,
        initial=State(0, 0),
        down=lambda state: state.failed == s.too_many,
        parameters=(*PARAMETERS[:5], EXPERT[s.work_division], *PARAMETERS[5:]),
        label=lambda state: f"{state.failed} failed, {state.second_stage} in second stage",
        _derived=measures,
        _requirements=REQUIREMENTS,
        _n_states=lambda _: sum(min(failed, s.n_repairers) + 1 for failed in range(s.too_many + 1)),
    )


ENTRY = Entry(
    "two_stage_hierarchical_repair",
    "A fleet with warm spares, whose technicians prepare each repair and then finish it with one expert.",
    Structure,
    build,
    source="Devanda (2024), chapter 8",
    must_state=("n_operating", "n_standby", "n_repairers"),
    choices=(("work_division", "direct"),),
    sketch={"n_operating": 1, "n_standby": 1, "n_repairers": 2, "work_division": "direct"},
)
