"""Warm standby in which switching, fault coverage, repairs and the repairer can all fail (Devanda 2024, chapter 7)."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

from pydantic import Field

from relmodels.aliases import Tensor
from relmodels.catalogue.entry import Entry, StandbyFleet, rate
from relmodels.catalogue.restoration import RESTORATION, with_availability
from relmodels.markov import Derived, MarkovChain, Move
from relmodels.markov.measures import FAILURE_DENSITY
from relmodels.parameters import Parameter, Parameters
from relmodels.schema import Whole, one_of

PARAMETERS = (
    rate("failure_rate", 0.5, "failures per running unit at full strength"),
    rate("degraded_failure_rate", 1, "failures per running unit when too few run"),
    rate("standby_failure_rate", 0.1, "failures per idle spare"),
    rate("common_cause_rate", 0.01, "shocks that fail the whole system"),
    Parameter("switch_failure_prob", kind="probability", default=0.1, meaning="a spare is lost when switched in"),
    Parameter("coverage", kind="probability", default=0.9, meaning="a unit's failure needs no reboot"),
    rate("reboot_rate", 60, "reboots"),
    rate("repair_rate", 5, "repair attempts by the one repairer"),
    rate("inspection_pass_rate", 15, "inspections that accept the repair"),
    rate("inspection_reject_rate", 0.1, "inspections that send the unit back"),
    rate("repairer_breakdown_rate", 0.05, "breakdowns of the repairer, busy or idle"),
    rate("repairer_recovery_rate", 10, "recoveries of the repairer"),
    RESTORATION,
)


class Structure(StandbyFleet):
    n_operating: Whole = Field(10, ge=1, le=10_000, description="units running at full strength")
    n_standby: Whole = Field(5, ge=0, le=100, description="warm spares")
    min_operating: Whole = Field(2, ge=1, description="fewest running units with which the system is up")
    variant: Annotated[str, one_of("variant", "standard", "published")] = Field(
        "standard",
        description='"published" follows the source\'s equations, in which nothing fails during an inspection',
    )


class State(NamedTuple):
    failed: int
    inspecting: bool = False
    repairer_down: bool = False
    rebooting: bool = False


def build(s: Structure) -> MarkovChain:
    down, published = State(s.too_many), s.variant == "published"

    def jumps(i: int, p: Parameters) -> Iterator[tuple[int, Tensor]]:
        """The failed units after a failure, with its rate. Spares are tried in turn until one starts."""
        spares, q = max(s.n_standby - i, 0), p.switch_failure_prob
        short = i > s.n_standby or (published and i == s.n_standby)
        each = p.degraded_failure_rate if short else p.failure_rate
        yield i + 1, spares * p.standby_failure_rate
        for lost in range(spares + 1):
            yield i + 1 + lost, s.running(i) * each * q**lost * (1 - q if lost < spares else 1)

    def failures(state: State, p: Parameters) -> Iterator[Move]:
        yield Move(down, rate=p.common_cause_rate)
        for n, flow in jumps(state.failed, p):
            uncovered = state.failed + 1 if published else n
            if uncovered >= s.too_many:
                yield Move(down, rate=flow)
                continue
            yield Move(state._replace(failed=n) if n < s.too_many else down, rate=flow * p.coverage)
            yield Move(state._replace(failed=uncovered, rebooting=True), rate=flow * (1 - p.coverage))

    def transitions(state: State, p: Parameters) -> Iterator[Move]:
        if state == down:
            return
        if state.rebooting:  # all else pauses
            yield Move(state._replace(rebooting=False), rate=p.reboot_rate)
            return
        if not (published and state.inspecting):
            yield from failures(state, p)
            change = p.repairer_recovery_rate if state.repairer_down else p.repairer_breakdown_rate
            yield Move(state._replace(repairer_down=not state.repairer_down), rate=change)
        if state.inspecting and not state.repairer_down:
            yield Move(State(state.failed - 1), rate=p.inspection_pass_rate)
            yield Move(State(state.failed), rate=p.inspection_reject_rate)
        elif state.failed and not state.repairer_down:
            yield Move(State(state.failed, inspecting=True), rate=p.repair_rate)

    def label(state: State) -> str:
        flags = [name.replace("_", " ") for name in State._fields[1:] if getattr(state, name)]
        return "down" if state == down else ", ".join([f"{state.failed} failed", *flags])

    rebooting = Derived(
        "mean_reboot_time",
        "the part of the MTTF that is spent rebooting",
        lambda m, _: m.until_failure(lambda x: x.rebooting),
        "time",
    )
    chain = MarkovChain(
        transitions,
        initial=State(0),
        down=[down],
        parameters=PARAMETERS,
        label=label,
        _derived=[FAILURE_DENSITY, rebooting],
        _repairable=False,
    )
    return with_availability(chain, "mttf")


ENTRY = Entry(
    "standby_coverage_reboot",
    "Warm standby until the first system failure, with failed switching, reboots, rework, a repairer who can break "
    "down, and common-cause shocks.",
    Structure,
    build,
    source="Devanda (2024), chapter 7",
    must_state=("n_operating", "n_standby", "min_operating"),
    sketch={"n_operating": 1, "n_standby": 1, "min_operating": 1},
)
