"""Running units with warm spares, a switch that can fail, and an inspection after each repair (Devanda 2024)."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

from pydantic import Field, StrictBool

from relmodels.catalogue.entry import Entry, StandbyFleet
from relmodels.markov import MarkovChain, Move
from relmodels.parameters import Parameter, Parameters
from relmodels.schema import Whole, one_of

PARAMETERS = (
    Parameter("failure_rate", kind="rate", default=0.5, meaning="failures per running unit"),
    Parameter("standby_failure_rate", kind="rate", default=0.1, meaning="failures per waiting spare"),
    Parameter("repair_rate", kind="rate", default=5, meaning="repairs by the one repairer"),
    Parameter("inspection_pass_rate", kind="rate", default=20, meaning="inspections that accept the repair"),
    Parameter("inspection_reject_rate", kind="rate", default=10, meaning="inspections that send the unit back"),
    Parameter("switch_failure_prob", kind="probability", default=0.1, meaning="a spare is lost when switched in"),
)


class Structure(StandbyFleet):
    n_operating: Whole = Field(2, ge=1, le=40_000, description="units running when all is well")
    n_standby: Whole = Field(1, ge=0, le=200, description="warm spares")
    min_operating: Whole = Field(1, ge=1, description="fewest running units with which the system is up")
    failures_during_inspection: StrictBool = Field(False, description="whether units fail while a repair is inspected")
    variant: Annotated[str, one_of("variant", "standard", "published")] = Field(
        "standard", description='"published" counts the inspection that ends an outage as available time'
    )


class State(NamedTuple):
    failed: int
    inspecting: bool = False


def build(s: Structure) -> MarkovChain:
    too_many = s.too_many

    def failures(state: State, p: Parameters) -> Iterator[Move]:
        """A spare fails, or a running unit does and spares are tried in turn until one starts."""
        spares = max(s.n_standby - state.failed, 0)
        running = s.running(state.failed)
        yield Move(state._replace(failed=state.failed + 1), rate=spares * p.standby_failure_rate)
        for lost in range(spares + 1):
            probability = p.switch_failure_prob**lost * (1 - p.switch_failure_prob if lost < spares else 1)
            after = state._replace(failed=min(state.failed + 1 + lost, too_many))
            yield Move(after, rate=running * p.failure_rate * probability)

    def transitions(state: State, p: Parameters) -> Iterator[Move]:
        if state.failed < too_many and (s.failures_during_inspection or not state.inspecting):
            yield from failures(state, p)
        if state.inspecting:
            yield Move(State(state.failed - 1), rate=p.inspection_pass_rate)
            yield Move(State(state.failed), rate=p.inspection_reject_rate)
        elif state.failed > 0:
            yield Move(State(state.failed, inspecting=True), rate=p.repair_rate)

    return MarkovChain(
        transitions,
        initial=State(0),
        down=lambda state: state.failed == too_many,
        unavailable=[State(too_many)] if s.variant == "published" else None,
        parameters=PARAMETERS,
        label=lambda state: f"{state.failed} failed inspecting" if state.inspecting else f"{state.failed} failed",
    )


ENTRY = Entry(
    "warm_standby",
    "Running units with warm spares, a switch that can fail, one repairer, and an inspection after each repair.",
    Structure,
    build,
    source="Devanda (2024), chapters 2 and 3",
)
