"""One machine that wears in stages, and is maintained if an inspection finds it too worn (Mishra and Jain 2013)."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from relmodels.catalogue.entry import Entry, rate
from relmodels.core.lists import Listed
from relmodels.markov import Derived, MarkovChain, Move
from relmodels.parameters import Parameter, Parameters
from relmodels.schema import Table, Whole, one_of

BY_STAGE = (
    rate("deterioration_rate", 0.01, "progress from a stage"),
    rate("common_cause_rate", 0.001, "shocks that fail the working machine"),
    rate("inspection_rate", 0.1, "inspections that begin while it works"),
    rate("inspection_completion_rate", 5, "inspections that end"),
    Parameter(
        "inspection_no_damage_prob",
        kind="probability",
        default=1,
        meaning="a passed inspection leaves the stage as it was",
    ),
)
MAINTENANCE = (
    rate("preventive_maintenance_rate", 0.5, "preventive maintenance jobs that end"),
    rate("repair_rate", 0.3, "corrective maintenance jobs that end"),
)


class Structure(Table):
    n_stages: Whole = Field(15, ge=1, le=1_000, description="working stages, of which the first is new")
    threshold: Whole = Field(6, ge=1, description="highest stage that passes an inspection")
    common_cause_stages: Annotated[str, one_of("common_cause_stages", "up_to_threshold", "all")] = Field(
        "up_to_threshold", description='where shocks act: "up_to_threshold" or "all"'
    )

    @model_validator(mode="after")
    def _within_range(self) -> Self:
        if self.threshold > self.n_stages:
            raise ValueError(f"threshold must be from 1 to n_stages ({self.n_stages}), not {self.threshold}.")
        return self


class State(NamedTuple):
    doing: str
    stage: int = 0


NEW, PREVENTIVE, CORRECTIVE = State("working", 1), State("preventive maintenance"), State("corrective maintenance")


def build(s: Structure) -> MarkovChain:
    def transitions(state: State, p: Parameters) -> Iterator[Move]:
        i, passes = state.stage - 1, state.stage <= s.threshold
        worse = State("working", state.stage + 1) if state.stage < s.n_stages else CORRECTIVE
        if state.doing == "working":
            yield Move(worse, rate=p.deterioration_rate[i])
            yield Move(
                State("inspecting", state.stage), rate=p.inspection_rate[i], earns={"mean_time_between_inspections": 1}
            )
            if passes or s.common_cause_stages == "all":
                yield Move(CORRECTIVE, rate=p.common_cause_rate[i])
        elif state.doing == "inspecting" and passes:
            ends, harmless = p.inspection_completion_rate[i], p.inspection_no_damage_prob[i]
            yield Move(State("working", state.stage), rate=ends * harmless)
            yield Move(worse, rate=ends * (1 - harmless))
        elif state.doing == "inspecting":
            yield Move(PREVENTIVE, rate=p.inspection_completion_rate[i], earns={"mean_time_between_preventive": 1})
        else:
            yield Move(NEW, rate=p.preventive_maintenance_rate if state == PREVENTIVE else p.repair_rate)

    def between(name: str, meaning: str) -> Derived:
        return Derived(
            name, f"calendar time between {meaning}", lambda m, _: m.steady_state(lambda _: 1, per=name), "time"
        )

    def fraction(name: str, doing: str) -> Derived:
        return Derived(
            f"{name}_fraction",
            f"steady-state share of time in {name} work",
            lambda m, _: m.steady_state(lambda x: x.doing == doing),
            "probability",
        )

    measures = [
        Derived(
            "mean_time_between_corrective",
            "calendar time between failures",
            lambda m, _: 1 / m["failure_frequency"],
            "time",
        ),
        between("mean_time_between_preventive", "preventive jobs"),
        between("mean_time_between_inspections", "inspections"),
        fraction("inspection", "inspecting"),
        fraction("preventive", PREVENTIVE.doing),
        fraction("corrective", CORRECTIVE.doing),
    ]
    return MarkovChain(
        transitions,
        initial=NEW,
        down=[CORRECTIVE],
        unavailable=lambda state: state.doing != "working",
        parameters=[*(Listed(each, s.n_stages) for each in BY_STAGE), *MAINTENANCE],
        label=lambda state: f"{state.doing} {state.stage}" if state.stage else state.doing,
        _derived=measures,
    )


ENTRY = Entry(
    "inspected_deterioration",
    "One machine that wears in stages, with random inspections, preventive maintenance above a threshold, and shocks.",
    Structure,
    build,
    source="Mishra and Jain (2013)",
    must_state=("n_stages", "threshold"),
    sketch={"n_stages": 3, "threshold": 1},
)
