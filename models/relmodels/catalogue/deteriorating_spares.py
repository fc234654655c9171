"""A fleet whose spares age in storage, with one repairer (Devanda 2024, chapters 4 and 5)."""

from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, NamedTuple

from pydantic import Field

from relmodels.aliases import Tensor
from relmodels.catalogue.entry import Entry, cost, rate
from relmodels.core.inputs import Input
from relmodels.distributions import PHASE_TYPES, Slot
from relmodels.markov import Derived, MarkovChain, Move, TimedMove
from relmodels.markov.derived import ChainMeans
from relmodels.parameters import Parameters
from relmodels.schema import Table, Whole, one_of

FAILURES = (
    rate("failure_rate", 4, "failures per active unit, which did not come from the pool"),
    rate("standby_failure_rate", 1.8, "failures per spare in the pool"),
    rate("deteriorated_failure_rate", 3, "failures per working unit that came from the pool"),
)
COSTS = (
    cost("failed_unit_cost", 295, "per failed unit and unit of time"),
    cost("deteriorated_unit_cost", 100, "per deteriorated unit and unit of time"),
    cost("standby_unit_cost", 30, "per spare and unit of time"),
    cost("operating_unit_cost", 220, "per active unit and unit of time"),
    cost("repair_capacity_cost", 90, "per unit of repair_rate"),
)


class Fleet(Table):
    n_operating: Whole = Field(20, ge=1, le=400, description="working positions")
    n_standby: Whole = Field(8, ge=0, le=10_000, description="warm spares")


class CostedFleet(Fleet):
    variant: Annotated[str, one_of("variant", "standard", "published")] = Field(
        "standard", description='"published" leaves out of mean_failed the states with a full line and no spare'
    )


class State(NamedTuple):
    active: int
    spares: int
    deteriorated: int


def _build(
    s: Fleet,
    inputs: Sequence[Input],
    repair: Callable[[State, Parameters], Tensor],
    *,
    published: bool = False,
    more: Sequence[Derived] = (),
) -> MarkovChain:
    size = s.n_operating + s.n_standby

    def failures(state: State, p: Parameters) -> Iterator[Move]:
        """A spare that takes over is deteriorated from then on."""
        i, j, k = state
        yield Move(State(i - 1, j - 1, k + 1) if j else State(i - 1, 0, k), rate=i * p.failure_rate)
        yield Move(State(i, j - 1, k) if j else State(i, 0, k - 1), rate=k * p.deteriorated_failure_rate)
        yield Move(State(i, j - 1, k), rate=j * p.standby_failure_rate)

    def transitions(state: State, p: Parameters) -> Iterator[Move | TimedMove]:
        """A repaired unit fills a vacancy as an active one, or else joins the pool."""
        yield from failures(state, p)
        i, j, k = state
        if sum(state) < size:
            yield repair(State(i + 1, 0, k) if i + k < s.n_operating else State(i, j + 1, k), p)

    def failed(state: State) -> int:
        skipped = published and state.spares == 0 and sum(state) == s.n_operating
        return 0 if skipped else size - sum(state)

    def n_states(p: Parameters) -> int:
        """A repair is under way in all but those with no failed unit."""
        n, phases = s.n_operating, len(p.repair_time.phases.exits) if "repair_time" in p else 1
        mixes, short = (n + 1, n * (n + 1) // 2) if s.n_standby else (1, n)
        return mixes + (mixes * s.n_standby + short) * phases

    measures = [
        Derived("mean_failed", "steady-state number of failed units", lambda m, _: m.steady_state(failed)),
        Derived("mean_standby", "steady-state number of spares", lambda m, _: m.steady_state(lambda x: x.spares)),
        Derived(
            "mean_operating", "steady-state number of active units", lambda m, _: m.steady_state(lambda x: x.active)
        ),
        Derived(
            "mean_deteriorated",
            "steady-state number of deteriorated units",
            lambda m, _: m.steady_state(lambda x: x.deteriorated),
        ),
        Derived("throughput", "repairs per unit of time", lambda m, _: m.steady_state("throughput"), "rate"),
        Derived(
            "effective_failure_rate",
            "unit failures per unit of time",
            lambda m, p: m.steady_state(lambda x: sum(transition.rate for transition in failures(x, p))),
            "rate",
        ),
        Derived.wait(
            "mean_waiting_time", "time from a unit's failure to its repair", "mean_failed", "effective_failure_rate"
        ),
        Derived.wait("mean_delay_time", "the same, from the throughput", "mean_failed", "throughput"),
        Derived(
            "machine_availability",
            "steady-state share of units that have not failed",
            lambda m, _: m.steady_state(lambda x: 1 - failed(x) / size),
            "probability",
        ),
    ]
    return MarkovChain(
        transitions,
        initial=State(s.n_operating, s.n_standby, 0),
        down=lambda state: not any(state),
        parameters=inputs,
        label=lambda x: f"{x.active} active, {x.spares} spare, {x.deteriorated} deteriorated",
        _derived=[*measures, *more],
        _n_states=n_states,
    )


def with_exponential_repair(s: CostedFleet) -> MarkovChain:
    def cost_rate(m: ChainMeans, p: Parameters) -> Tensor:
        units = p.failed_unit_cost * m["mean_failed"] + p.deteriorated_unit_cost * m["mean_deteriorated"]
        units += p.standby_unit_cost * m["mean_standby"] + p.operating_unit_cost * m["mean_operating"]
        return units + p.repair_capacity_cost * p.repair_rate

    return _build(
        s,
        (*FAILURES, rate("repair_rate", 75, "repairs by the one repairer"), *COSTS),
        lambda to, p: Move(to, rate=p.repair_rate, earns={"throughput": 1}),
        published=s.variant == "published",
        more=[Derived("cost_rate", "steady-state cost per unit of time", cost_rate, "rate")],
    )


def with_phase_type_repair(s: Fleet) -> MarkovChain:
    repair_time = Slot("repair_time", "length of one repair", "exponential", (("rate", 75.0),), PHASE_TYPES)
    return _build(s, (*FAILURES, repair_time), lambda to, p: TimedMove(to, p.repair_time, earns={"throughput": 1}))


_SIZES = ("n_operating", "n_standby")
ENTRIES = (
    Entry(
        "deteriorating_spares_machine_repair",
        "A fleet with warm spares that age in storage, one repairer, and the cost of it all.",
        CostedFleet,
        with_exponential_repair,
        source="Devanda (2024), chapter 4",
        must_state=_SIZES,
        sketch={"n_operating": 2, "n_standby": 1},
    ),
    Entry(
        "deteriorating_spares_phase_type_repair",
        "The same fleet, with repair times that are more regular or more erratic than exponential ones.",
        Fleet,
        with_phase_type_repair,
        source="Devanda (2024), chapter 5",
        must_state=_SIZES,
        sketch={"n_operating": 1, "n_standby": 1, "repair_time": {"dist": "erlang", "k": 2}},
    ),
)
