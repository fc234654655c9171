"""A system's time to its first failure, as a distribution. It is all read from the system's reliability."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import vectorize_graph

from relmodels import MarkovChain, System
from relmodels._backend.compiled import GRAPH_LOCK, BatchFunction
from relmodels._backend.serialization import PickledByValue
from relmodels.aliases import Array, Tensor, TensorLike
from relmodels.distributions import Distribution
from relmodels.errors import InputError
from relmodels.measures import MAINTAINED, Graph

_STEP = 1e-4  # of a central difference, relative to the time
_SMALLEST = 1e-300


@dataclass(frozen=True, eq=False)
class Life(PickledByValue):
    """That of a `system` in service, so under its maintenance policy. Called with values, it gives the distribution."""

    system: System
    follows_policy: bool = True

    @classmethod
    def given(cls, system: System, names: Collection[str]) -> "Life":
        """With values for these parameters. A policy that is optional holds only if they say something of it."""
        life = cls(system)
        if not life.reliability.startswith(MAINTAINED) or not system.measures[life.reliability].on_request:
            return life
        of_policy = set(life.names) - set(system.required_parameters("reliability"))
        return cls(system, follows_policy=not of_policy.isdisjoint(names))

    def __post_init__(self) -> None:
        if self.reliability not in self.system.measures:
            raise InputError(f"the model {self.system.name} has no reliability, so no time to failure.")

    def __getstate__(self) -> dict[str, object]:
        return {"system": self.system, "follows_policy": self.follows_policy}

    @property
    def reliability(self) -> str:
        maintained = f"{MAINTAINED}reliability"
        return maintained if self.follows_policy and maintained in self.system.measures else "reliability"

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self.system.required_parameters(self.reliability)

    @cached_property
    def density(self) -> Graph | None:
        """Where the system has it exactly."""
        with GRAPH_LOCK:
            return self.system.failure_density() if isinstance(self.system, MarkovChain) else None

    def __call__(self, values: Sequence[Tensor]) -> "SystemLife":
        return SystemLife(self, dict(zip(self.names, values, strict=True)))

    @cached_property
    def _quantile(self) -> BatchFunction:
        value, cost, width = self.system.graph(self.reliability.replace("reliability", "life_quantile"))
        symbols = [*(self.system.scalars[name] for name in self.names), self.system.time_symbol]
        return BatchFunction(symbols, value, derivatives=False, width=width, cost=cost)

    def quantile(self, values: Sequence[Array], probability: Array) -> Array:
        """The `values` broadcast against the probabilities."""
        found: Array = self._quantile([*values, probability], np.shape(probability))[0]
        return found


class SystemLife(Distribution):
    """Values and times are paired element by element."""

    NAME, TITLE = "system", "system's"

    def __init__(self, life: Life, values: Mapping[str, Tensor]) -> None:
        self._life, self._system, self._values = life, life.system, values
        self._complement = life.system.measures[life.reliability].complement

    def _at(self, graph: Graph, t: TensorLike) -> Tensor:
        system, t = self._system, pt.as_tensor(t).astype("float64")
        inputs = {system.scalars[name]: each for name, each in self._values.items()} | {system.time_symbol: t}
        if not system.traits.shares_times:
            zeros = sum(map(pt.zeros_like, inputs.values()))
            inputs = {symbol: each + zeros for symbol, each in inputs.items()}
        with GRAPH_LOCK:
            return vectorize_graph(graph.value, inputs)

    def survival(self, t: TensorLike) -> Tensor:
        return self._at(self._system.graph(self._life.reliability), t)

    def cumulative(self, t: TensorLike) -> Tensor:
        return self._at(self._system.graph(self._complement), t) if self._complement else 1 - self.survival(t)

    def log_survival(self, t: TensorLike) -> Tensor:
        return _log(self.survival(t))

    def log_cumulative(self, t: TensorLike) -> Tensor:
        return _log(self.cumulative(t))

    def log_density(self, t: TensorLike) -> Tensor:
        """Otherwise from a central difference of the cumulative hazard, since no kernel has second derivatives."""
        if self._life.density:
            return _log(self._at(self._life.density, t))
        early, late = (self._cumulative_hazard(t * (1 + side * _STEP)) for side in (-1, 1))
        return _log((late - early) / (2 * _STEP * t)) - (early + late) / 2

    def _cumulative_hazard(self, t: TensorLike) -> Tensor:
        """From whichever tail keeps its digits."""
        if not self._complement:
            return -self.log_survival(t)
        failed = self.cumulative(t)
        return -pt.switch(failed < 0.5, pt.log1p(-pt.minimum(failed, 0.5)), self.log_survival(t))


def _log(probability: Tensor) -> Tensor:
    """An underflow leaves a search something to improve on."""
    return pt.log(pt.switch(probability < _SMALLEST, _SMALLEST, probability))
