"""An integral over time as a PyTensor operation. How many panels it needs is known only once it has its numbers."""

import functools
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Literal

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph import Apply, Op, vectorize_graph
from pytensor.graph.replace import _vectorize_node
from pytensor.graph.traversal import ancestors

from relmodels._backend.compiled import GRAPH_LOCK, compile_graph
from relmodels._backend.stack_op import Stack
from relmodels.aliases import Array, Tensor
from relmodels.measures import Graph
from relmodels.structure import quadrature
from relmodels.structure.event_terms import Schedule
from relmodels.structure.quadrature import Draws, Panels

# The mean from 0 to t; the mean over a common period of the tests; or the integral over all time.
type Span = Literal["mission", "long_run", "life"]

_USUAL_TIMES = 300  # at which the integrand is taken
_MOST_NUMBERS, _MOST_EDGES = 500_000, 500_000  # at once
_EXACT, _APPROXIMATE = (1e-8, 1e-6), (1e-6, 1e-3)  # the tolerance of a panel, and the relative step of a difference


class TimeIntegral:
    """Of an `integrand` of some of the `scalars` and of `t`, which jumps on the `schedules`.

    Derivatives are integrals of the integrand's. A parameter that moves a jump takes a central difference instead: one
    of a schedule, or of an `approximate` model, whose jumps are not known.
    """

    def __init__(
        self,
        span: Span,
        integrand: Graph,
        scalars: Sequence[Tensor],
        t: Tensor,
        schedules: Sequence[Schedule],
        approximate: Collection[Tensor],
        *,
        shares_times: bool,
    ) -> None:
        used = set(ancestors([integrand.value]))
        self.symbols = [each for each in scalars if each in used]
        self._span, self._integrand, self._t, self._shares_times = span, integrand, t, shares_times
        self._dates = Stack()(*(each for schedule in schedules for each in schedule)) if schedules else None
        moving = {*approximate, *(ancestors([self._dates]) if schedules else ())}
        self._moving = [place for place, each in enumerate(self.symbols) if each in moving]
        self._tolerance, self._step = _APPROXIMATE if approximate else _EXACT
        self._functions: dict[str, Callable[..., Sequence[Array]]] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_functions": {}}

    def graph(self) -> Graph:
        point = Stack()(*self.symbols, self._t if self._span == "mission" else 0.0)
        cost = _USUAL_TIMES * self._integrand.cost * (1 + len(self._moving) / 2)
        return Graph(_Integrate(self, derivatives=False)(point)[0], cost, _USUAL_TIMES + len(self.symbols))

    def _function(self, what: str) -> Callable[..., Sequence[Array]]:
        with GRAPH_LOCK:
            if what not in self._functions:
                column = pt.dcol if self._shares_times else pt.dmatrix
                columns, times, weights = [column() for _ in self.symbols], pt.dmatrix(), pt.dmatrix()
                replacements = dict(zip(self.symbols, columns, strict=True)) | {self._t: times}
                found = vectorize_graph(self._dates if what == "dates" else self._integrand.value, replacements)
                outputs = [found]
                if what == "slopes":
                    outputs = pytensor.grad((found * weights).sum(), columns, disconnected_inputs="ignore")
                self._functions[what] = compile_graph([*columns, times, weights], outputs)
        return self._functions[what]

    def _run(self, what: str, points: Array, times: Array, weights: Array) -> Sequence[Array]:
        columns = points.T[:-1, :, None]
        if not self._shares_times:
            columns = np.repeat(columns, times.shape[1], axis=2)
        return self._function(what)(*np.ascontiguousarray(columns), times, weights)

    def _chunks(self, times: Array) -> Iterator[slice]:
        size = max(1, _MOST_NUMBERS // (self._integrand.width * times.shape[1]))
        return (slice(start, start + size) for start in range(0, len(times), size))

    def _at(self, points: Array, draws: Draws, times: Array) -> Array:
        found = np.empty(times.shape)
        for part in self._chunks(times):
            found[part] = self._run("values", points[draws[part]], times[part], times[part])[0]
        return found

    def _schedules(self, points: Array) -> tuple[Array, Array]:
        """The first date and the interval of each, by draw."""
        if self._dates is None:
            return np.zeros((len(points), 0)), np.ones((len(points), 0))
        unused = np.zeros((len(points), 1))
        found = self._run("dates", points, unused, unused)[0]
        found = np.broadcast_to(found.reshape(-1, found.shape[-1]), (len(points), found.shape[-1]))
        return found[:, 0::2], found[:, 1::2]

    def solve(self, points: Array) -> Iterator[tuple[slice, Array, Panels, Array]]:
        """For some of the points at a time: which, their results, their panels, and what divides each integral.

        A point is a value for each of the `symbols`, and then t.
        """
        firsts, intervals = self._schedules(points)
        ends = points[:, -1]
        if self._span == "long_run":
            firsts, ends = firsts % intervals, quadrature.common_periods(intervals)
        counts = quadrature.n_dates(firsts, intervals, ends).sum(axis=1)
        ends = np.where((counts >= 0) & (counts <= quadrature.MAX_DATES), ends, np.nan)
        size = max(1, int(_MOST_EDGES // (counts[~np.isnan(ends)].max(initial=0) + _USUAL_TIMES)))
        for part in (slice(start, start + size) for start in range(0, len(points), size)):
            some, lengths = points[part], ends[part]
            integrand = functools.partial(self._at, some)
            if self._span == "life":
                edges, beyond = quadrature.edges_of_life(integrand, len(some))
                edges = np.hstack([edges, np.where((beyond == 0)[:, None], firsts[part], np.nan)])
                lengths = np.ones(len(some))
            else:
                edges, beyond = quadrature.edges_up_to(firsts[part], intervals[part], lengths), np.zeros(len(some))
            if self._span == "long_run":  # the second period, since at time 0 there is no "just after"
                edges += lengths[:, None]
            totals, panels = quadrature.refine(integrand, Panels.between(edges), len(some), self._tolerance)
            found = totals / lengths + beyond
            if len(at_once := np.flatnonzero(lengths == 0)):
                found[at_once] = integrand(at_once, np.zeros((len(at_once), 1)))[:, 0]
            yield part, found, panels, lengths

    def values(self, points: Array) -> Array:
        return np.concatenate([np.zeros(0), *(found for _, found, _, _ in self.solve(points))])

    def slopes(self, points: Array) -> Array:
        """The derivative in each of a point's values."""
        slopes = np.zeros(points.shape)
        for part, found, panels, lengths in self.solve(points):
            some, own = points[part], slopes[part]
            times, weights = panels.times, panels.weights / lengths[panels.draws, None]
            for chunk in self._chunks(times) if self.symbols else ():
                by_panel = self._run("slopes", some[panels.draws[chunk]], times[chunk], weights[chunk])
                np.add.at(own[:, :-1], panels.draws[chunk], np.sum(by_panel, axis=2).T)
            if self._span == "mission":
                own[:, -1] = (self._at(some, np.arange(len(some)), some[:, -1:])[:, 0] - found) / lengths
            own[~np.isfinite(found) | (lengths == 0)] = np.nan
        for place in self._moving:
            slopes[:, place] = self._difference(points, place)
        return slopes

    def _difference(self, points: Array, place: int) -> Array:
        """From above only, where the value is 0."""
        above, below, value = points.copy(), points.copy(), points[:, place]
        above[:, place] += self._step * np.where(value == 0, np.abs(points).max(axis=1), np.abs(value))
        below[:, place] -= self._step * np.abs(value)
        found: Array = (self.values(above) - self.values(below)) / (above - below)[:, place]
        return found


class _Integrate(Op):
    """Points along the last axis, to the integral or to its derivatives."""

    __props__ = ("integral", "derivatives")
    is_reentrant = True

    def __init__(self, integral: TimeIntegral, *, derivatives: bool) -> None:
        self.integral, self.derivatives = integral, derivatives

    def __str__(self) -> str:
        return "TimeIntegralSlopes" if self.derivatives else "TimeIntegral"

    def make_node(self, points: Tensor) -> Apply:
        shape = points.type.shape if self.derivatives else (*points.type.shape[:-1], 1)
        return Apply(self, [points], [pt.tensor(dtype="float64", shape=shape)])

    def perform(self, node: Apply, inputs: list[Array], outputs: list[list[Array]]) -> None:
        points = inputs[0].reshape(-1, inputs[0].shape[-1])
        with np.errstate(all="ignore"):
            found = self.integral.slopes(points) if self.derivatives else self.integral.values(points)[:, None]
        outputs[0][0] = found.reshape(*inputs[0].shape[:-1], found.shape[-1])

    def infer_shape(self, node: Apply, shapes: list[Tensor]) -> list[Tensor]:
        return [shapes[0] if self.derivatives else (*shapes[0][:-1], 1)]

    def pullback(self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]) -> list[Tensor]:
        if self.derivatives:
            raise NotImplementedError("an integral over time has no second derivatives.")
        return [cotangents[0] * _Integrate(self.integral, derivatives=True)(inputs[0])]


@_vectorize_node.register(_Integrate)
def _vectorize(op: _Integrate, node: Apply, points: Tensor) -> Apply:
    return op.make_node(points)
