"""Banks of load-sharing units in series, each with its own repair crews (Pant 2022, after Hu and others 2012)."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Self

import pytensor.tensor as pt
from pydantic import Field, model_validator

from relmodels.aliases import TensorLike
from relmodels.catalogue.entry import Entry, Separable
from relmodels.core.inputs import Input
from relmodels.core.lists import Listed
from relmodels.core.system import System
from relmodels.markov import MarkovChain, Move
from relmodels.measures import Graph, Measure
from relmodels.parameters import Kind, Parameter, Parameters
from relmodels.schema import Table, Whole
from relmodels.structure.composed import Composed

BY_BANK: dict[str, tuple[Kind, str, tuple[float, ...]]] = {
    "failure_rate": ("rate", "failures of a unit that carries the load alone", (0.03, 0.04, 0.05, 0.06, 0.07, 0.09)),
    "repair_rate": ("rate", "repairs per busy crew", (0.10, 0.13, 0.14, 0.20, 0.18, 0.27)),
    "unit_cost": ("nonnegative", "per unit", (40, 50, 30, 70, 65, 80)),
    "crew_cost": ("nonnegative", "per crew", (15, 20, 10, 30, 25, 35)),
}
DEPENDENCE = Parameter(
    "dependence_exponent", default=0, meaning="with i units working, each fails i to this power times less"
)

_MOST_UNITS = 1_000
_Counts = Annotated[list[Annotated[Whole, Field(ge=1, le=_MOST_UNITS)]], Field(min_length=1, max_length=100)]


class Structure(Table):
    n_units: _Counts = Field([3, 3, 4, 3, 3, 3], description="units in each subsystem")
    n_crews: _Counts = Field([3, 2, 3, 2, 3, 2], description="repair crews of each subsystem")

    @model_validator(mode="after")
    def _a_unit_for_each_crew(self) -> Self:
        if len(self.n_crews) != len(self.n_units) or any(map(int.__gt__, self.n_crews, self.n_units)):
            raise ValueError(f"n_crews must have an entry for each of n_units ({self.n_units}), and none above it.")
        return self


def bank(units: int, crews: int | None) -> MarkovChain:
    """With no count of `crews`, that is a parameter too."""

    def transitions(working: int, p: Parameters) -> Iterator[Move]:
        if working:
            yield Move(working - 1, rate=p.failure_rate * float(working) ** (1 - p.dependence_exponent))
        if failed := units - working:
            busy = min(crews, failed) if crews else pt.minimum(p.n_crews, failed)
            yield Move(working + 1, rate=busy * p.repair_rate)

    parameters = ["failure_rate", "repair_rate", "dependence_exponent"]
    parameters += [] if crews else ["n_crews", "unit_cost", "crew_cost"]
    return MarkovChain(transitions, initial=units, down=[0], parameters=parameters, label="{} working".format)


def priced(system: System, sizes: Sequence[TensorLike], prices: Sequence[TensorLike]) -> System:
    total = sum(count * each for count, each in zip(sizes, prices, strict=True))
    meaning = "cost of all the units and crews"
    return system.with_measures(Measure("system_cost", meaning, lambda _: Graph(total), bounds=(0, math.inf)))


@functools.lru_cache(maxsize=256)
def bank_for_any_crews(units: int) -> System:
    chain = bank(units, None)
    p = chain.symbols
    return priced(chain, [units, p.n_crews], [p.unit_cost, p.crew_cost])


def part(units: int, crews: int) -> tuple[System, dict[str, float]] | None:
    return (bank_for_any_crews(units), {"n_crews": crews}) if 1 <= crews <= units <= _MOST_UNITS else None


def build(s: Structure) -> System:
    banks = {f"bank{k + 1}": bank(*sizes) for k, sizes in enumerate(zip(s.n_units, s.n_crews, strict=True))}

    def assemble(inputs: Sequence[Input]) -> System:
        def values(k: int, p: Parameters) -> dict[str, object]:
            return {
                "failure_rate": p.failure_rate[k],
                "repair_rate": p.repair_rate[k],
                "dependence_exponent": p.dependence_exponent,
            }

        system = Composed(banks, len(banks), inputs, values, assemble)
        return priced(system, [*s.n_units, *s.n_crews], [*system.symbols.unit_cost, *system.symbols.crew_cost])

    lists = [
        Listed(
            Parameter(name, kind=kind, meaning=meaning),
            len(banks),
            False,
            defaults if len(banks) == len(defaults) else None,
        )
        for name, (kind, meaning, defaults) in BY_BANK.items()
    ]
    return assemble([*lists[:2], DEPENDENCE, *lists[2:]])


ENTRY = Entry(
    "series_parallel_repair_crew_allocation",
    "Subsystems in series, each a bank of load-sharing units with its own repair crews, and what they cost.",
    Structure,
    build,
    source="Pant (2022), model 8",
    must_state=("n_units", "n_crews"),
    sketch={"n_units": [3], "n_crews": [2]},
    separable=Separable(
        ("n_units", "n_crews"), part, ("system_cost",), ("availability", "point_availability", "reliability")
    ),
)
