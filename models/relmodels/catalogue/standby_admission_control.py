"""Warm standby with inspected repairs, and a shop that closes its gate when full (Devanda 2024, chapter 6)."""

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from relmodels.aliases import Tensor, TensorLike
from relmodels.catalogue.entry import Entry, StandbyFleet, cost, rate
from relmodels.catalogue.restoration import RESTORATION, with_availability
from relmodels.errors import quote
from relmodels.markov import Derived, MarkovChain, Move
from relmodels.markov.derived import ChainMeans
from relmodels.markov.measures import FAILURE_DENSITY
from relmodels.measures import Unit
from relmodels.parameters import Parameters
from relmodels.schema import Whole, one_of

PARAMETERS = (
    rate("failure_rate", 0.4, "failures per running unit while a spare remains"),
    rate("standby_failure_rate", 0.35, "failures per idle spare"),
    rate("degraded_failure_rate", 0.8, "failures per running unit once no spare remains"),
    rate("repair_rate", 16, "repair attempts by the one repairer"),
    rate("inspection_pass_rate", 8, "inspections that accept the repair"),
    rate("inspection_reject_rate", 1, "inspections that send the unit back"),
    rate("setup_rate", 4, "setups that reopen the gate"),
    cost("holding_cost", 90, "per failed unit and unit of time"),
    cost("standby_cost", 60, "per idle spare and unit of time"),
    cost("repair_capacity_cost", 10, "per unit of repair_rate"),
    cost("setup_capacity_cost", 2, "per unit of setup_rate"),
    cost("pass_capacity_cost", 13, "per unit of inspection_pass_rate"),
    cost("reject_capacity_cost", 2, "per unit of inspection_reject_rate"),
    RESTORATION,
)


class State(NamedTuple):
    gate: Annotated[str, one_of("gate", "open", "closed")]
    phase: Annotated[str, one_of("phase", "repair", "inspect")]
    failed: Whole


def _three_entries(value: object) -> object:
    is_list = isinstance(value, list | tuple) and len(value) == len(State._fields)
    if not (is_list or (isinstance(value, Mapping) and set(value) == set(State._fields))):
        raise ValueError(
            f"must be a list of the gate, the phase and the failed units, not {quote(value)}. Put the words in quotes, "
            """as in ["closed", "repair", 3]; in a shell, 'initial_state=["closed","repair",3]'."""
        )
    return value


class Structure(StandbyFleet):
    n_operating: Whole = Field(12, ge=2, le=10_000, description="units running at full strength")
    n_standby: Whole = Field(5, ge=0, le=10_000, description="warm spares")
    min_operating: Whole = Field(2, ge=1, description="fewest running units with which the system is up")
    reopen_threshold: Whole = Field(
        default_factory=lambda keys: keys.get("n_standby"),
        ge=0,
        description="backlog at which the setup starts; n_standby unless given",
    )
    initial_state: Annotated[State, BeforeValidator(_three_entries)] = Field(
        State("open", "repair", 0), description="[gate, phase, failed units]"
    )
    variant: Annotated[str, one_of("variant", "standard", "published")] = Field(
        "standard", description='"published" lets an inspection be aborted, and shields the last units during one'
    )

    @model_validator(mode="after")
    def _within_range(self) -> Self:
        if self.min_operating == self.n_operating:
            raise ValueError(f"min_operating must be below n_operating ({self.n_operating}).")
        if self.reopen_threshold > self.too_many - 2:
            raise ValueError(f"reopen_threshold must be from 0 to {self.too_many - 2}, not {self.reopen_threshold}.")
        gate, phase, failed = self.initial_state
        low, high = int(phase == "inspect"), self.too_many - 1 - (gate == "open")
        if not low <= failed <= high:
            raise ValueError(
                f"initial_state: with that gate and phase, {low} to {high} units can have failed, not {failed}."
            )
        return self


def build(s: Structure) -> MarkovChain:
    full, down, published = s.too_many - 1, State("", "down", s.too_many), s.variant == "published"

    def transitions(state: State, p: Parameters) -> Iterator[Move]:
        """While the gate is closed a failed unit is exchanged outside, unless the shop is full."""
        gate, phase, i = state
        if phase == "repair" and i >= 1:
            yield Move(State(gate, "inspect", i), rate=p.repair_rate)
        if phase == "inspect":
            yield Move(State(gate, "repair", i - 1), rate=p.inspection_pass_rate)
            yield Move(State(gate, "repair", i), rate=p.inspection_reject_rate)
        if gate == "open":
            closing = State("closed", "repair" if published else phase, full)
            yield Move(State(gate, phase, i + 1) if i + 1 < full else closing, rate=s.failure_flow(i, p))
        if gate == "closed" and i <= s.reopen_threshold:
            yield Move(State("open", phase, i), rate=p.setup_rate)
        if gate == "closed" and i == full and not (published and phase == "inspect"):
            yield Move(down, rate=s.failure_flow(i, p))

    def at_t(
        name: str, meaning: str, while_up: Callable[[State, Parameters], TensorLike], unit: Unit = "other"
    ) -> Derived:
        return Derived(
            name, f"{meaning} at time t", lambda m, p: m.at_t(lambda x: 0 if x == down else while_up(x, p)), unit, True
        )

    def cost_rate(m: ChainMeans, p: Parameters) -> Tensor:
        capacity = p.repair_capacity_cost * p.repair_rate + p.setup_capacity_cost * p.setup_rate
        capacity += p.pass_capacity_cost * p.inspection_pass_rate + p.reject_capacity_cost * p.inspection_reject_rate
        return p.holding_cost * m["expected_failed"] + p.standby_cost * m["expected_standby"] + capacity

    measures = [
        FAILURE_DENSITY,
        Derived(
            "expected_failed", "expected failed units at time t", lambda m, _: m.at_t(lambda x: x.failed), takes_t=True
        ),
        at_t("expected_standby", "expected idle spares", lambda x, _: max(s.n_standby - x.failed, 0)),
        at_t("expected_operating", "expected running units", lambda x, _: s.running(x.failed)),
        at_t(
            "throughput",
            "rate of accepted repairs",
            lambda x, p: int(x.phase == "inspect") * p.inspection_pass_rate,
            "rate",
        ),
        at_t("effective_failure_rate", "rate of unit failures", lambda x, p: s.failure_flow(x.failed, p), "rate"),
        Derived.wait(
            "waiting_time",
            "failed units over their rate of failing at time t",
            "expected_failed",
            "effective_failure_rate",
            takes_t=True,
        ),
        Derived.wait(
            "delay_time", "failed units over the throughput at time t", "expected_failed", "throughput", takes_t=True
        ),
        Derived("point_cost_rate", "rate of cost at time t", cost_rate, "rate", True),
    ]
    chain = MarkovChain(
        transitions,
        initial=s.initial_state,
        down=[down],
        parameters=PARAMETERS,
        label=lambda x: "down" if x == down else f"{x.gate}, {x.phase}, {x.failed} failed",
        _derived=measures,
        _repairable=False,
    )
    return with_availability(chain, 'mttf(start="open, repair, 0 failed")')


ENTRY = Entry(
    "standby_admission_control",
    "Warm standby until the first system failure, with inspected repairs and a shop that sends work outside when full.",
    Structure,
    build,
    source="Devanda (2024), chapter 6",
    must_state=("n_operating", "n_standby", "min_operating"),
    sketch={"n_operating": 2, "n_standby": 1, "min_operating": 1, "reopen_threshold": 0},
)
