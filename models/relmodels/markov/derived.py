"""A chain's measures as formulas of the means of its rewards."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import pytensor.tensor as pt

from relmodels.aliases import Tensor, TensorLike, UserState
from relmodels.ctmc.means import Means, Process
from relmodels.ctmc.terms import Reward
from relmodels.measures import Graph, Measure, MeasureOptions, Unit
from relmodels.parameters import Parameters

# A function of a state; the name of a reward that the chain has; or states with what each earns.
type Earning = Callable[[UserState], TensorLike] | str | Reward


class ChainMeans(Means):
    """What a measure's formula is given. ``means["mttf"]`` is another of the chain's measures, at the same `t`."""

    def __init__(
        self,
        process: Process,
        t: pt.TensorVariable,
        graph_of: Callable[[str], Graph],
        reward_of: Callable[[Earning], Reward],
    ) -> None:
        super().__init__(process, t)
        self._graph_of, self._reward_of = graph_of, reward_of

    def __getitem__(self, name: str) -> pt.TensorVariable:
        return self._paid(self._graph_of(name))

    def steady_state(self, reward: Earning, *, per: Earning | None = None) -> pt.TensorVariable:
        denominator = None if per is None else self._reward_of(per)
        return super().steady_state(self._reward_of(reward), per=denominator)

    def at_t(self, reward: Earning, *, average: bool = False) -> pt.TensorVariable:
        return super().at_t(self._reward_of(reward), average=average)

    def until_failure(self, reward: Earning) -> pt.TensorVariable:
        return super().until_failure(self._reward_of(reward))


@dataclass(frozen=True)
class Derived:
    """A measure as a `formula` of a chain's means and parameters. `options` are those of `Measure`."""

    name: str
    meaning: str
    formula: Callable[[ChainMeans, Parameters], Tensor]
    unit: Unit = "other"
    takes_t: bool = False
    options: MeasureOptions = field(default_factory=MeasureOptions)

    @classmethod
    def wait(cls, name: str, meaning: str, number: str, flow: str, *, takes_t: bool = False) -> "Derived":
        """A mean time by Little's law, from the measures that give the `number` present and their `flow`."""
        return cls(name, meaning, lambda m, _: m[number] / m[flow], "time", takes_t, {"shorter_is_better": True})

    def measure(self, build: Callable[[pt.TensorVariable], Graph]) -> Measure:
        bounds = (0.0, 1.0 if self.unit == "probability" else math.inf)
        options: MeasureOptions = {"bounds": bounds, "takes_t": self.takes_t, **self.options}
        return Measure(self.name, self.meaning, build, self.unit, **options)
