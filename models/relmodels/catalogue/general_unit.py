"""One unit whose lives and repairs have any distribution. Each repair makes it as good as new."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from typing import Unpack

import pytensor.tensor as pt

from relmodels.aliases import Tensor, TensorLike
from relmodels.catalogue.entry import Entry
from relmodels.core.inputs import Input
from relmodels.core.system import System
from relmodels.distributions import Slot
from relmodels.distributions.competing import Competing
from relmodels.distributions.populations import LimitedFailure
from relmodels.markov import MarkovChain, TimedMove
from relmodels.measures import Graph, Measure, MeasureOptions, Unit
from relmodels.parameters import Parameter, Parameters
from relmodels.renewal import standby_simulation
from relmodels.schema import Table

SLOTS = (
    Slot(
        "lifetime",
        "life of a new or repaired unit",
        "weibull",
        (("shape", 2.0), ("scale", 1000.0)),
        may_never_end=True,
    ),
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

        modes = sum(len(each.MODES) for each in (life, repair) if isinstance(each, Competing))
        width = max(200 * modes, 1)  # about the points of its integrals

        def survives(t: TensorLike) -> pt.TensorVariable:
            return pt.exp(life.log_survival(t))

        def fails(t: TensorLike) -> pt.TensorVariable:
            return pt.exp(life.log_cumulative(t))

        def cost_rate(_: TensorLike) -> pt.TensorVariable:
            """Barlow and Proschan's age replacement: a cycle's mean cost over its mean length."""
            age = p.replacement_age
            return (p.preventive_cost * survives(age) + p.failure_cost * fails(age)) / life.limited_mean(age)

        def add(
            name: str, meaning: str, value: Callable[[Tensor], Tensor], unit: Unit, **options: Unpack[MeasureOptions]
        ) -> None:
            options = {"bounds": (0.0, 1.0 if unit == "probability" else math.inf), **options}
            self._add(
                Measure(
                    name,
                    meaning,
                    lambda t: Graph(value(t), width=width, cost=1e-6 * max(width / 10, 1)),
                    unit,
                    **options,
                )
            )

        add("mttf", "mean time to the first failure", lambda _: life.mean, "time")
        add(
            "reliability",
            "probability of no failure up to time t",
            survives,
            complement="unreliability",
            unit="probability",
            takes_t=True,
        )
        add("unreliability", "probability of a failure by time t", fails, unit="probability", takes_t=True)
        add(
            "life_quantile",
            "age by which a share t of units has failed",
            life.quantile,
            "time",
            takes_t=True,
            t_is_share=True,
        )
        up, down = 1 / (1 + repair.mean / life.mean), 1 / (1 + life.mean / repair.mean)
        add(
            "availability",
            "steady-state share of time up",
            lambda _: up,
            complement="unavailability",
            unit="probability",
            share_of_time=True,
        )
        add("unavailability", "steady-state share of time down", lambda _: down, unit="probability", share_of_time=True)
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

        def add_mode(mode: str) -> None:
            rest, removed = cache(lambda: life.without(mode)), f"with the mode {mode} removed"
            share = f"probability that a life ends by the mode {mode}"
            add(f"mode_share_{mode}", share, lambda _: life.share(mode), "probability")
            add(f"mttf_without_{mode}", f"mean time to failure {removed}", lambda _: rest().mean, "time")
            gain = f"rise in the mean time to failure {removed}"
            add(f"mttf_gain_without_{mode}", gain, lambda _: pt.maximum(rest().mean - life.mean, 0.0), "time")
            lasts = f"probability of no failure up to time t {removed}"
            add(f"reliability_without_{mode}", lasts, lambda t: rest().survival(t), "probability", takes_t=True)

        self._modes = life.MODES if isinstance(life, Competing) else ()
        for mode in self._modes:
            add_mode(mode)

    def usual_measures(self) -> list[str]:
        by_mode = [f"{name}_{mode}" for name in ("mode_share", "mttf_gain_without") for mode in self._modes]
        return [*super().usual_measures(), *by_mode]

    def caveats(self, measures: Iterable[str]) -> dict[str, str]:
        names = [each for each in measures if not self._measures[each].takes_t and each != "cost_rate"]
        if not names or not isinstance(self.symbols.lifetime, LimitedFailure):
            return {}
        message = (
            "some units never fail, so the mean life is infinite, and in the steady state every failed unit has been "
            f"replaced by one of those. That is all that {', '.join(names)} can say. Ask for reliability(t=...)."
        )
        return {"limited_failure": message}

    def as_chain(self) -> MarkovChain:
        def transitions(state: str, p: Parameters) -> list[TimedMove]:
            return [TimedMove("down", p.lifetime) if state == "up" else TimedMove("up", p.repair_time)]

        return MarkovChain(transitions, initial="up", down=["down"], parameters=self.inputs)

    def needs_only_means(self, measure: str) -> bool:
        return not self._measures[measure].takes_t and not measure.startswith(("cost_rate", "mode_share", "mttf_"))


ENTRY = Entry(
    "general_unit",
    "One unit whose lives and repairs have any distribution, so that it can wear out; with age replacement.",
    Structure,
    lambda _: GeneralUnit(),
    independent_units=lambda _: True,
    sketch={"lifetime": {"dist": "exponential"}},
)
