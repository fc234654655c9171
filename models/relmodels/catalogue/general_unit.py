"""One unit whose lives and repairs have any distribution. Each repair makes it as good as new."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache, partial

import pytensor.tensor as pt

from relmodels.aliases import Tensor, TensorLike
from relmodels.catalogue.entry import Entry
from relmodels.core.inputs import Input
from relmodels.core.system import System
from relmodels.distributions import Slot
from relmodels.distributions.competing import Competing
from relmodels.distributions.populations import LimitedFailure
from relmodels.markov import MarkovChain, TimedMove, states
from relmodels.markov.measures import usual_measures
from relmodels.measures import MAINTAINED, Conditions, Graph, Measure
from relmodels.parameters import Parameter, Parameters
from relmodels.renewal import first_failure, standby_simulation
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
_UNREPLACED, _REPLACED = ", with no preventive replacement", ", with age replacement"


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

        def add(measure: Measure, value: Callable[[Tensor], Tensor]) -> None:
            self._add(replace(measure, build=lambda t: Graph(value(t), width=width, cost=1e-6 * max(width / 10, 1))))

        def add_both(name: str, plain: Callable[[Tensor], Tensor], replaced: Callable[[Tensor], Tensor]) -> None:
            """A usual measure for a unit that runs to failure, and for one that is replaced at its age."""
            usual = usual_measures()[name]
            add(replace(usual, meaning=usual.meaning + _UNREPLACED, ignores_policy=True), plain)
            complement = usual.complement and MAINTAINED + usual.complement
            twin = replace(usual, name=MAINTAINED + name, meaning=usual.meaning + _REPLACED, complement=complement)
            add(replace(twin, on_request=True), replaced)  # a unit need not have a replacement age

        def between_failures() -> Tensor:
            return life.limited_mean(p.replacement_age) / fails(p.replacement_age)

        curves = partial(first_failure.renewed_every, p.replacement_age, survives, fails)
        add_both("mttf", lambda _: life.mean, lambda _: between_failures())
        add_both("reliability", survives, lambda t: curves(t)[0])
        add_both("unreliability", fails, lambda t: curves(t)[1])
        of_up_time: dict[str, Callable[[Tensor], Tensor]] = {
            "availability": lambda up: 1 / (1 + repair.mean / up),
            "unavailability": lambda up: 1 / (1 + up / repair.mean),
            "failure_frequency": lambda up: 1 / (up + repair.mean),
            "mean_up_time": lambda up: up,
        }
        for name, formula in of_up_time.items():
            add_both(
                name, partial(lambda f, _: f(life.mean), formula), partial(lambda f, _: f(between_failures()), formula)
            )
        add(usual_measures()["mean_down_time"], lambda _: repair.mean)
        meaning = "steady-state cost of age replacement per unit of time"
        add(Measure("cost_rate", meaning, Graph, "rate", (0.0, math.inf)), cost_rate)
        if life.has_quantiles:
            meaning = f"age by which a share t of units has failed{_UNREPLACED}"
            quantile = Measure("life_quantile", meaning, Graph, "time", (0.0, math.inf), True, t_is_share=True)
            add(replace(quantile, ignores_policy=True), life.quantile)

        def add_mode(mode: str) -> None:
            rest, removed = cache(lambda: life.without(mode)), f"with the mode {mode} removed{_UNREPLACED}"
            time = partial(Measure, build=Graph, unit="time", bounds=(0.0, math.inf), ignores_policy=True)
            probability = partial(Measure, build=Graph, unit="probability", bounds=(0.0, 1.0), ignores_policy=True)
            share = f"probability that a life ends by the mode {mode}{_UNREPLACED}"
            add(probability(f"mode_share_{mode}", share), lambda _: life.share(mode))
            add(time(f"mttf_without_{mode}", f"mean time to failure {removed}"), lambda _: rest().mean)
            gain = time(f"mttf_gain_without_{mode}", f"rise in the mean time to failure {removed}")
            add(gain, lambda _: pt.maximum(rest().mean - life.mean, 0.0))
            lasts = f"probability of no failure up to time t {removed}"
            add(probability(f"reliability_without_{mode}", lasts, takes_t=True), lambda t: rest().survival(t))

        self._modes = life.MODES if isinstance(life, Competing) else ()
        for mode in self._modes:
            add_mode(mode)

    def usual_measures(self) -> list[str]:
        by_mode = [f"{name}_{mode}" for name in ("mode_share", "mttf_gain_without") for mode in self._modes]
        return [*super().usual_measures(), *by_mode]

    def caveats(self, measures: Iterable[str]) -> dict[str, str]:
        names = [
            each
            for each in measures
            if not self.measures[each].takes_t and not each.startswith(("cost_rate", MAINTAINED))
        ]
        if not names or not isinstance(self.symbols.lifetime, LimitedFailure):
            return {}
        message = (
            "some units never fail, so the mean life is infinite, and in the steady state every failed unit has been "
            f"replaced by one of those. That is all that {', '.join(names)} can say. Ask for reliability(t=...)."
        )
        return {"limited_failure": message}

    def _in_states(self, asked: Conditions) -> Measure:
        return states.borrowed(self, self.as_chain(), asked)

    def as_chain(self) -> MarkovChain:
        def transitions(state: str, p: Parameters) -> list[TimedMove]:
            return [TimedMove("down", p.lifetime) if state == "up" else TimedMove("up", p.repair_time)]

        return MarkovChain(transitions, initial="up", down=["down"], parameters=self.inputs)

    def needs_only_means(self, measure: str) -> bool:
        return not self.measures[measure].takes_t and not measure.startswith(
            ("cost_rate", "mode_share", "mttf_", MAINTAINED)
        )


ENTRY = Entry(
    "general_unit",
    "One unit whose lives and repairs have any distribution, so that it can wear out; with age replacement.",
    Structure,
    lambda _: GeneralUnit(),
    independent_units=lambda _: True,
    sketch={"lifetime": {"dist": "exponential"}},
)
