"""One unit whose lives and repairs have any distribution. Each repair makes it as good as new."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pytensor.tensor as pt

from relmodels.catalogue.entry import Entry
from relmodels.core.inputs import Input
from relmodels.core.system import System
from relmodels.distributions import Slot
from relmodels.markov import MarkovChain, TimedMove
from relmodels.measures import Graph, Measure
from relmodels.parameters import Parameter, Parameters
from relmodels.renewal import standby_simulation
from relmodels.schema import Table

SLOTS = (
    Slot("lifetime", "life of a new or repaired unit", "weibull", (("shape", 2.0), ("scale", 1000.0))),
    Slot("repair_time", "length of a repair", "exponential", (("rate", 0.1),)),
)
PARAMETERS = (
    Parameter("replacement_age", kind="positive", default=500, meaning="age at which a working unit is replaced"),
    Parameter("preventive_cost", default=1, meaning="cost of replacing a working unit"),
    Parameter("failure_cost", default=10, meaning="whole cost of replacing a failed unit"),
)


class Structure(Table):
    """There is nothing to choose."""


class GeneralUnit(System):
    def __init__(self, inputs: Sequence[Input] = (*SLOTS, *PARAMETERS)) -> None:
        simulator = partial(standby_simulation.simulate, 0, 1, False)
        super().__init__("general_unit", inputs, rebuild=GeneralUnit, simulator=simulator)
        p = self.symbols
        life, repair = p.lifetime, p.repair_time

        def survives(t: Any) -> pt.TensorVariable:
            return pt.exp(life.log_survival(t))

        def fails(t: Any) -> pt.TensorVariable:
            return pt.exp(life.log_cumulative(t))

        def cost_rate(_: Any) -> pt.TensorVariable:
            """Barlow and Proschan's age replacement: a cycle's mean cost over its mean length."""
            age = p.replacement_age
            return (p.preventive_cost * survives(age) + p.failure_cost * fails(age)) / life.limited_mean(age)

        def add(name: str, meaning: str, value: Callable[[Any], Any], unit: Any, **options: Any) -> None:
            bounds = (0.0, 1.0 if unit == "probability" else math.inf)
            self._add(Measure(name, meaning, lambda t: Graph(value(t), cost=1e-6), unit, bounds, **options))

        share = {"unit": "probability", "share_of_time": True}
        timed = {"unit": "probability", "takes_t": True}
        add("mttf", "mean time to the first failure", lambda _: life.mean, "time")
        add("reliability", "probability of no failure up to time t", survives, complement="unreliability", **timed)
        add("unreliability", "probability of a failure by time t", fails, **timed)
        add(
            "life_quantile",
            "age by which a share t of units has failed",
            life.quantile,
            "time",
            takes_t=True,
            t_is_share=True,
        )
        up, down = 1 / (1 + repair.mean / life.mean), 1 / (1 + life.mean / repair.mean)
        add("availability", "steady-state share of time up", lambda _: up, complement="unavailability", **share)
        add("unavailability", "steady-state share of time down", lambda _: down, **share)
        add(
            "failure_frequency",
            "steady-state failures per unit of time",
            lambda _: 1 / (life.mean + repair.mean),
            "rate",
        )
        add("mean_up_time", "steady-state time up per failure", lambda _: life.mean, "time")
        add(
            "mean_down_time",
            "steady-state time down per failure",
            lambda _: repair.mean,
            "time",
            shorter_is_better=True,
        )
        add("cost_rate", "steady-state cost of age replacement per unit of time", cost_rate, "rate")

    def as_chain(self) -> MarkovChain:
        def transitions(state: str, p: Parameters) -> list[TimedMove]:
            return [TimedMove("down", p.lifetime) if state == "up" else TimedMove("up", p.repair_time)]

        return MarkovChain(transitions, initial="up", down=["down"], parameters=self.inputs)

    def needs_only_means(self, measure: str) -> bool:
        return not self._measures[measure].takes_t and measure != "cost_rate"


ENTRY = Entry(
    "general_unit",
    "One unit whose lives and repairs have any distribution, so that it can wear out; with age replacement.",
    Structure,
    lambda _: GeneralUnit(),
    independent_units=lambda _: True,
    sketch={"lifetime": {"dist": "exponential"}},
)
