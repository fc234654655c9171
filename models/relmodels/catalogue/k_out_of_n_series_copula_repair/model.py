"""Two redundant groups in series, with controllers, a repair and a restoration (Singh and Poonia 2022)."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Annotated, Self

from pydantic import Field, model_validator

from relmodels.aliases import Tensor, TensorLike, UserState
from relmodels.catalogue.entry import Entry, cost, rate
from relmodels.catalogue.k_out_of_n_series_copula_repair import formulas as copula
from relmodels.catalogue.k_out_of_n_series_copula_repair.two_groups import Group, Plant, TwoGroups
from relmodels.core.inputs import Input
from relmodels.core.system import System
from relmodels.distributions import Slot
from relmodels.errors import InputError
from relmodels.markov import MarkovChain, Move, TimedMove
from relmodels.measures import Graph, Measure
from relmodels.parameters import Parameters
from relmodels.schema import Table, Whole, one_of

UNITS = [rate(f"failure_rate_{g}", 0.01, f"failures per unit of group {g}") for g in (1, 2)]
LUMPED = [rate(f"degradation_rate_{g}", 0.1, f"group {g} going from intact to degraded") for g in (1, 2)]
LUMPED += [rate(f"degraded_failure_rate_{g}", 0.05, f"group {g} going from degraded to failed") for g in (1, 2)]
STOPS = (
    rate("controller_failure_rate_1", 0.04, "failures of group 1's controller"),
    rate("controller_failure_rate_2", 0.05, "failures of group 2's controller"),
    rate("deliberate_failure_rate", 0.03, "stops that the operator causes"),
)
REPAIR = Slot("repair_time", "repair of a degraded system", "exponential", (("rate", 1.0),))
MONEY = (
    cost("revenue_rate", 1, "income per unit of time up"),
    cost("service_cost", 0.1, "cost per unit of calendar time"),
)

_COUNTS = ("n_units_1", "min_operating_1", "n_units_2", "min_operating_2")


class Structure(Table):
    n_units_1: Whole = Field(10, ge=1, le=1_000, description="units in group 1")
    min_operating_1: Whole = Field(5, ge=1, description="how many of them must work")
    n_units_2: Whole = Field(10, ge=1, le=1_000, description="units in group 2")
    min_operating_2: Whole = Field(5, ge=1, description="how many of them must work")
    variant: Annotated[str, one_of("variant", "standard", "lumped", "published")] = Field(
        "standard",
        description='"lumped" has two steps a group and no unit counts; "published" is the source\'s faulty formula',
    )
    restoration: Annotated[str, one_of("restoration", *copula.INPUTS)] = Field(
        "copula_rate", description='"copula_rate", "copula_hazard", or "general" for any restoration_time'
    )

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.variant == "lumped" and self.model_fields_set & set(_COUNTS):
            raise ValueError('the variant "lumped" takes no unit counts.')
        if self.variant == "published" and self.restoration != "copula_rate":
            raise ValueError('the variant "published" needs restoration = "copula_rate".')
        for g, (n, k) in enumerate(self.sizes, start=1):
            if k > n:
                raise ValueError(f"min_operating_{g} must be from 1 to n_units_{g} ({n}), not {k}.")
        return self

    @property
    def sizes(self) -> list[tuple[int, int]]:
        return [(self.n_units_1, self.min_operating_1), (self.n_units_2, self.min_operating_2)]

    @property
    def unused(self) -> tuple[str, ...]:
        return _COUNTS if self.variant == "lumped" else ()


def groups(s: Structure, p: Parameters) -> tuple[Group, ...]:
    if s.variant == "lumped":
        return tuple(Group([p[f"degradation_rate_{g}"], p[f"degraded_failure_rate_{g}"]]) for g in (1, 2))
    each = [p.failure_rate_1, p.failure_rate_2]
    return tuple(Group([(n - i) * a for i in range(n - k + 1)], n, a) for (n, k), a in zip(s.sizes, each, strict=True))


def stops(p: Parameters) -> Tensor:
    return p.controller_failure_rate_1 + p.controller_failure_rate_2 + p.deliberate_failure_rate


def as_chain(s: Structure, inputs: Sequence[Input]) -> MarkovChain:
    """For phase-type times. A state is the failed units of each group, or None when the system has stopped."""

    def transitions(state: tuple[int, int] | None, p: Parameters) -> Iterator[Move | TimedMove]:
        if state is None:
            yield TimedMove((0, 0), copula.restoration(s.restoration, p))
            return
        (i, j), (a, b) = state, groups(s, p)
        yield Move((i + 1, j) if i < a.levels else None, rate=a.rates[i])
        yield Move((i, j + 1) if j < b.levels else None, rate=b.rates[j])
        yield Move(None, rate=stops(p))
        if i or j:  # the repair starts afresh when the other group degrades too
            yield TimedMove((0, 0), p.repair_time, clock=(i > 0, j > 0))

    def label(state: UserState) -> str:
        return "down" if state is None else "{} and {} failed".format(*state)

    def n_states(p: Parameters) -> int:
        degraded = math.prod(group.levels + 1 for group in groups(s, p)) - 1
        return 1 + degraded * len(p.repair_time.phases.exits) + len(copula.restoration(s.restoration, p).phases.exits)

    return MarkovChain(transitions, initial=(0, 0), down=[None], parameters=inputs, label=label, _n_states=n_states)


def assemble(s: Structure, inputs: Sequence[Input]) -> System:
    system = System("", inputs)
    measures: list[Measure] = []
    p = system.symbols
    repair, restoration = p.repair_time, copula.restoration(s.restoration, p)
    if s.variant == "published":
        if repair.TITLE != "exponential":
            raise InputError('the variant "published" needs an exponential repair_time.')
        curves = partial(copula.published, s.sizes, p, repair.rate, restoration.rate)  # type: ignore[attr-defined]
        measures.append(
            Measure(
                "point_availability",
                "the printed availability at time t",
                lambda t: Graph(curves(t)[0], 1e-4),
                takes_t=True,
            )
        )
    elif repair.is_phase_type and restoration.is_phase_type:
        system = as_chain(s, inputs)
        p = system.symbols
    else:
        system = TwoGroups(
            inputs, lambda p: Plant(groups(s, p), stops(p), p.repair_time, copula.restoration(s.restoration, p))
        )
        p = system.symbols

    def unrepaired(t: TensorLike) -> Graph:
        if s.variant == "published":
            return Graph(copula.published(s.sizes, p, 0, 0, t)[0], 1e-4)
        return Graph(Group.all_last(groups(s, p), stops(p), t), 1e-6)

    def profit(t: TensorLike) -> Graph:
        share = Graph(None, 1e-4) if s.variant == "published" else system.graph("interval_availability")
        uptime = curves(t)[1] if s.variant == "published" else t * share.value
        return share._replace(value=p.revenue_rate * uptime - p.service_cost * t)

    is_probability = s.variant != "published"
    measures.append(
        Measure(
            "reliability_without_repair",
            "probability, with no repair, of no stop up to time t",
            unrepaired,
            takes_t=True,
            unit="probability" if is_probability else "other",
            bounds=(0, 1) if is_probability else (-math.inf, math.inf),
        )
    )
    measures.append(Measure("expected_profit", "income less cost from 0 to t", profit, takes_t=True))
    if s.variant != "published":
        a_rate = partial(Measure, unit="rate", bounds=(0, float("inf")))
        measures.append(a_rate("stop_rate", "stops by controllers and the operator", lambda _: Graph(stops(p))))
        if s.restoration == "copula_rate":
            measures.append(
                a_rate("restoration_rate", "restorations", lambda _: Graph(copula.copula_rate(p, p.copula_x)))
            )
    return system.with_measures(*measures).replace(rebuild=partial(assemble, s), requirements=copula.REQUIREMENTS)


def build(s: Structure) -> System:
    return assemble(
        s, [*(LUMPED if s.variant == "lumped" else UNITS), *STOPS, REPAIR, *copula.INPUTS[s.restoration], *MONEY]
    )


ENTRY = Entry(
    "k_out_of_n_series_copula_repair",
    "Two redundant groups in series with their controllers, where repair and restoration times have any distribution.",
    Structure,
    build,
    source="Singh and Poonia (2022)",
    must_state=_COUNTS,
    choices=(("variant", "lumped"), ("restoration", "general")),
    sketch={"n_units_1": 2, "min_operating_1": 1, "n_units_2": 2, "min_operating_2": 1, "restoration": "general"},
)
