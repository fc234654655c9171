"""What the renewal models share: the names of their measures, and those that follow from the means of one cycle."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Unpack

import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from relmodels.aliases import Tensor, TensorLike
from relmodels.core.capabilities import EventSimulator, Traits
from relmodels.core.inputs import Input
from relmodels.core.inspections import Findings
from relmodels.core.system import Rebuild, System
from relmodels.measures import MAINTAINED, NO_POLICY, UNDER_POLICY, Graph, Measure, MeasureOptions, Unit
from relmodels.parameters import Requirement
from relmodels.renewal import equation, first_failure
from relmodels.renewal.modes import Modes

_SECONDS_A_POINT = 1.5e-7

_USUAL: dict[str, tuple[str, Unit, MeasureOptions]] = {
    "availability": (
        "steady-state share of time up",
        "probability",
        {"complement": "unavailability", "share_of_time": True},
    ),
    "unavailability": ("steady-state share of time down", "probability", {"share_of_time": True}),
    "point_availability": ("probability of being up at time t", "probability", {"takes_t": True}),
    "point_unavailability": ("probability of being down at time t", "probability", {"takes_t": True}),
    "reliability": (
        "probability of no failure up to time t",
        "probability",
        {"takes_t": True, "complement": "unreliability"},
    ),
    "unreliability": ("probability of a failure by time t", "probability", {"takes_t": True}),
    "mttf": ("mean time to the first failure", "time", {}),
    "cost_rate": ("steady-state cost per unit of time", "rate", {}),
    "failure_frequency": ("steady-state failures per unit of time", "rate", {}),
    "mean_cycle_length": ("mean time from new to the end of the next repair", "time", {}),
    "mean_up_time": ("mean time up in a cycle", "time", {}),
    "mean_down_time": ("mean time down in a cycle", "time", {"shorter_is_better": True}),
    "mean_detection_delay": ("mean time from a hidden failure to its discovery", "time", {"shorter_is_better": True}),
    "inspections_per_cycle": ("mean number of inspections in a cycle", "other", {}),
}


class Cycle(NamedTuple):
    """Means over a cycle after which the system is as new. A share `closing` of the cycles end in a repair."""

    up: Tensor
    down: Tensor
    inspections: Tensor
    cost: Tensor
    closing: TensorLike = 1.0

    @property
    def length(self) -> Tensor:
        return self.up + self.down


class RenewalBuilder:
    """Collects a renewal model's measures, and then builds its system. A formula runs only when it is first used."""

    def __init__(self, inputs: Sequence[Input], rebuild: Rebuild, requirements: Sequence[Requirement] = ()) -> None:
        self._system = System("", inputs, requirements, rebuild=rebuild)
        self.symbols, self.forms = self._system.symbols, self._system.forms

    def build(
        self,
        simulator: EventSimulator | None,
        inspections: Mapping[str, Findings],
        *,
        only_by_mean: tuple[str, ...] = (),
        mean_times: tuple[str, ...] = (),
        synchronised: bool = False,
        counts_outages: bool = False,
    ) -> System:
        """The keywords are those of `Traits`."""
        traits = Traits(
            synchronised=synchronised, counts_outages=counts_outages, only_by_mean=only_by_mean, mean_times=mean_times
        )
        return self._system.replace(simulator=simulator, inspections=inspections, traits=traits)

    def define(
        self,
        name: str,
        formula: Callable[[Tensor], Tensor],
        meaning: str = "",
        unit: Unit = "other",
        *,
        points: int = 10,
        **options: Unpack[MeasureOptions],
    ) -> None:
        """`formula` takes t and gives a graph, or an expression that is worked out at about so many `points`."""

        def build(t: TensorLike) -> Graph:
            found = formula(t)
            return found if isinstance(found, Graph) else Graph(pt.as_tensor(found), points * _SECONDS_A_POINT, points)

        usual, unit, defaults = _USUAL.get(name.removeprefix(MAINTAINED), (meaning, unit, {}))
        if name.startswith(MAINTAINED):
            usual += UNDER_POLICY
            if complement := defaults.get("complement"):
                defaults = {**defaults, "complement": MAINTAINED + complement}
        elif options.get("ignores_policy"):
            usual += NO_POLICY
        options = {"bounds": (0.0, 1.0 if unit == "probability" else math.inf), **defaults, **options}
        self._system = self._system.with_measures(Measure(name, meaning or usual, build, unit, **options))
        if name == "point_availability":
            self.define("point_unavailability", functools.partial(self.one_minus, name), bounds=options["bounds"])

    def one_minus(self, name: str, _: Tensor) -> Graph:
        """The formula of another measure's complement."""
        graph = self._system.graph(name)
        return graph._replace(value=1 - graph.value)

    def define_life(
        self,
        lasts: Callable[[Tensor], Tensor],
        fails: Callable[[Tensor], Tensor],
        *,
        points: int = 10,
        **options: Unpack[MeasureOptions],
    ) -> None:
        """Of a system that is never maintained, unless the options say that maintenance cannot change it."""
        options = {"ignores_policy": True, **options}
        self.define("reliability", lasts, points=points, **options)
        self.define("unreliability", fails, points=points, **options)

    def define_maintained(
        self,
        mean: Callable[[], Tensor],
        fails: Callable[[Tensor], Tensor],
        lasts: Callable[[Tensor], Tensor] | None = None,
        *,
        points: int,
    ) -> None:
        """The time to the first failure under the maintenance policy. It is the `mttf` too, if there is none yet.

        Without `lasts`, the reliability is one minus the graph that `fails` gives.
        """
        complement = functools.partial(self.one_minus, f"{MAINTAINED}unreliability")
        if "mttf" not in self._system.measures:
            self.define("mttf", lambda _: mean(), _USUAL["mttf"][0] + UNDER_POLICY, points=points, on_request=True)
        self.define(f"{MAINTAINED}mttf", lambda _: mean(), points=points)
        floor = 0.0 if lasts else first_failure.FLOOR
        self.define(f"{MAINTAINED}reliability", lasts or complement, points=points, floor=floor)
        self.define(f"{MAINTAINED}unreliability", fails, points=points)

    def define_renewed(self, modes: Modes, interval: Tensor, refinement: int) -> None:
        """The life of a system that each inspection renews if it still works, with and without those inspections."""
        self.define_life(modes.lasts, modes.fails, points=10 * modes.units)
        curves = functools.partial(first_failure.renewed_every, interval, modes.lasts, modes.fails)
        self.define_maintained(
            lambda: modes.interval_outcome(interval, refinement).up / modes.fails(interval),
            lambda t: curves(t)[1],
            lambda t: curves(t)[0],
            points=modes.points(refinement),
        )

    def define_steady_state(
        self, cycle: Callable[[], Cycle], *, points: int, **options: Unpack[MeasureOptions]
    ) -> None:
        """By the renewal-reward theorem, a steady-state rate is a cycle's mean over its mean length."""
        formulas: dict[str, Callable[[Cycle], Tensor]] = {
            "availability": lambda c: c.up / c.length,
            "unavailability": lambda c: c.down / c.length,
            "cost_rate": lambda c: c.cost / c.length,
            "mean_up_time": lambda c: c.up / c.closing,
            "mean_down_time": lambda c: c.down / c.closing,
            "mean_cycle_length": lambda c: c.length / c.closing,
            "inspections_per_cycle": lambda c: c.inspections / c.closing,
        }
        for name, formula in formulas.items():
            self.define(name, functools.partial(lambda f, _: f(cycle()), formula), points=points, **options)

    def at_time(self, course: equation.Course, t: TensorLike, refinement: int, *, effort: float) -> Graph:
        scale, bounds = self._system.graph("unavailability"), self._system.measures["point_availability"].bounds
        found = equation.at_time(course, t, disconnected_grad(scale.value), refinement, effort)
        return Graph(pt.clip(found.value, *bounds), found.cost + scale.cost, max(found.width, scale.width))
