"""Times that are a passage through exponential phases. A Markov chain can take these, and no others.

The number of phases fixes the fields, so there is a family for each, with a key such as ``erlang(3)``. The last of a
list of probabilities is what the others leave, so is no field.
"""

import functools
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import vectorize_graph

from relmodels._backend.compiled import GRAPH_LOCK
from relmodels.aliases import Tensor, TensorLike
from relmodels.ctmc.means import Means, Process
from relmodels.ctmc.state_space import explore
from relmodels.ctmc.terms import Terms, count, product
from relmodels.ctmc.transitions import Move
from relmodels.distributions.families import Distribution, Field, Gamma, PhaseForm
from relmodels.errors import InputError

MAX_PHASES = 100

_ENDED = -1  # as a phase


class Erlang(Gamma):
    PHASES: ClassVar[int]

    def __init__(self, rate: Tensor) -> None:
        super().__init__(pt.constant(np.float64(self.PHASES)), rate)
        onward = [[(phase + 1, rate)] for phase in range(self.PHASES - 1)]
        self._form = PhaseForm([(0, 1)], [*onward, []], [0] * (self.PHASES - 1) + [rate])


def _probabilities(fields: Mapping[str, Tensor], name: str, size: int) -> list[Tensor]:
    given = [fields[f"{name}[{i}]"] for i in range(size - 1)]
    return [*given, _not_below_zero(1 - sum(given), 1.0)] if given else [1]


def _not_below_zero(value: Tensor, size: TensorLike) -> Tensor:
    """A difference that is negative only by rounding is 0."""
    return pt.switch((value < 0) & (value > -1e-9 * size), 0.0, value)


class Mixed(Distribution):
    """One whose formulas hold for a single time, and are taken over arrays of times by vectorising."""

    PHASES: ClassVar[int]
    has_quantiles = False

    @cached_property
    def log_mean(self) -> Tensor:
        return pt.log(self.mean)

    def _at(self, t: TensorLike, formula: Callable[[Tensor], Tensor]) -> Tensor:
        one = pt.dscalar()
        return vectorize_graph(formula(one), {one: pt.as_tensor(t).astype("float64")})

    def quantile(self, probability: TensorLike) -> Tensor:
        raise InputError(f"quantiles of a {self.TITLE} time are not available.")

    def landmarks(self, levels: TensorLike) -> Tensor:
        return pt.concatenate([self.mean * np.geomspace(1 / 16, 32, 19), self.middle * np.geomspace(0.1, 30, 6)])


class Hyperexponential(Mixed):
    def __init__(self, **fields: Tensor) -> None:
        probabilities, rates = (
            _probabilities(fields, "probs", self.PHASES),
            [fields[f"rates[{i}]"] for i in range(self.PHASES)],
        )
        self._form = PhaseForm(list(enumerate(probabilities)), [[] for _ in rates], rates)
        self._probabilities, self._rates = (
            pt.stack([pt.switch(each >= 0, each, np.nan) for each in probabilities]),
            pt.stack(rates),
        )
        self.mean = (self._probabilities / self._rates).sum()
        self.variance = 2 * (self._probabilities / self._rates**2).sum() - self.mean**2
        self.middle, self.reach = 1 / self._rates.max(), 45 / self._rates.min()

    def landmarks(self, levels: TensorLike) -> Tensor:
        return (np.geomspace(0.1, 40, 8) / self._rates[:, None]).ravel()

    def mean_beyond(self, t: TensorLike) -> Tensor:
        return self.mean * pt.exp(self.log_excess(t))

    def _log_mixture(self, weights: Tensor, t: TensorLike) -> Tensor:
        """The slowest phase is taken out, so that nothing underflows."""
        slowest = self._rates.min()
        return self._at(t, lambda x: pt.log((weights * pt.exp((slowest - self._rates) * x)).sum()) - slowest * x)

    def log_density(self, t: TensorLike) -> Tensor:
        return self._log_mixture(self._probabilities * self._rates, t)

    def log_survival(self, t: TensorLike) -> Tensor:
        return self._log_mixture(self._probabilities, t)

    def log_excess(self, t: TensorLike) -> Tensor:
        return self._log_mixture(self._probabilities / self._rates / self.mean, t)

    def log_cumulative(self, t: TensorLike) -> Tensor:
        return self._at(t, lambda x: pt.log((self._probabilities * -pt.expm1(-self._rates * x)).sum()))

    def limited_mean(self, t: TensorLike) -> Tensor:
        return self._at(t, lambda x: (self._probabilities * -pt.expm1(-self._rates * x) / self._rates).sum())


class PhaseType(Mixed):
    """Its formulas come from the chain of its phases."""

    def __init__(self, **fields: Tensor) -> None:
        phases = range(self.PHASES)
        matrix = [[fields[f"T[{i}][{j}]"] for j in phases] for i in phases]
        exits = [_not_below_zero(-sum(row), -row[i]) for i, row in enumerate(matrix)]
        transitions = [[(j, row[j]) for j in phases if j != i] for i, row in enumerate(matrix)]
        self._form = PhaseForm(list(enumerate(_probabilities(fields, "alpha", self.PHASES))), transitions, exits)
        self._stays = -1 / pt.stack([row[i] for i, row in enumerate(matrix)])
        self.middle, self._matrix = self._stays.min(), matrix

    @cached_property
    def variance(self) -> Tensor:
        minus = -pt.stack([pt.stack(row) for row in self._matrix])
        twice = pt.linalg.solve(minus, pt.linalg.solve(minus, np.ones(self.PHASES), b_ndim=1), b_ndim=1)
        return 2 * sum(probability * twice[phase] for phase, probability in self.phases.starts) - self.mean**2

    @cached_property
    def reach(self) -> Tensor:
        return pt.maximum(2_000 * self.mean, 45 * self._stays.sum())

    @cached_property
    def _process(self) -> Process:
        """The phases, and an absorbing state that is entered when the time ends."""
        form, terms = self.phases, Terms([])

        def transitions(phase: int) -> list[Move]:
            if phase == _ENDED:
                return []
            return [*(Move(*each) for each in form.transitions[phase]), Move(_ENDED, form.exits[phase])]

        states, space, _ = explore([phase for phase, _ in form.starts], transitions, terms, "phase {}".format)
        starts = [product(1, probability) for _, probability in form.starts]
        return Process(space, terms, starts, [state == _ENDED for state in states])

    def _solved(self, formula: Callable[[Means], Tensor], t: TensorLike = None) -> Tensor:
        with GRAPH_LOCK:
            time = pt.dscalar("t")
            value = formula(Means(self._process, time))
            return value if t is None else vectorize_graph(value, {time: pt.as_tensor(t).astype("float64")})

    def _share_up_to(self, t: TensorLike, *, ended: bool) -> Tensor:
        """The expected share of the time from 0 to `t` that lies after its end, or before it."""
        states = count(state for state, is_down in enumerate(self._process.is_down) if is_down == ended)
        return self._solved(lambda means: means.at_t(states, average=True), t)

    @cached_property
    def mean(self) -> Tensor:
        return self._solved(lambda means: means.until_failure(count(range(self._process.space.size))))

    def log_survival(self, t: TensorLike) -> Tensor:
        return pt.log(pt.maximum(self._solved(lambda means: means.failed_by_t(False), t), 1e-300))

    def log_density(self, t: TensorLike) -> Tensor:
        return pt.log(pt.maximum(self._solved(Means.failure_density, t), 1e-300))

    def log_cumulative(self, t: TensorLike) -> Tensor:
        return pt.log(self.cumulative(t))

    def cumulative(self, t: TensorLike) -> Tensor:
        return self._solved(lambda means: means.failed_by_t(True), t)

    def mean_short_of(self, t: TensorLike) -> Tensor:
        return t * self._share_up_to(t, ended=True)

    def limited_mean(self, t: TensorLike) -> Tensor:
        return t * self._share_up_to(t, ended=False)


@functools.cache
def sized(name: str, size: int) -> type[Distribution]:
    """The family `name` with this number of phases."""
    phases = range(size)
    if name == "erlang":
        base, title, fields = Erlang, "Erlang", {"rate": Field("rate", "rate of each phase", -1)}
    elif name == "hyperexponential":
        base, title = Hyperexponential, name  # type: ignore[assignment]
        fields = {f"probs[{i}]": Field("probability", f"probability of branch {i + 1}") for i in phases[:-1]}
        fields |= {f"rates[{i}]": Field("rate", f"rate of branch {i + 1}", -1) for i in phases}
    else:
        base, title = PhaseType, "phase-type"  # type: ignore[assignment]
        fields = {f"alpha[{i}]": Field("probability", f"probability of starting in phase {i + 1}") for i in phases[:-1]}
        for i, j in ((i, j) for i in phases for j in phases):
            out = Field("real", f"minus the rate out of phase {i + 1}", -1)
            fields[f"T[{i}][{j}]"] = out if i == j else Field("rate", f"rate from phase {i + 1} to {j + 1}", -1)
    return type(base.__name__, (base,), {"NAME": name, "TITLE": title, "FIELDS": fields, "PHASES": size})
