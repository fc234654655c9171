"""A structure's events and their importances as numbers, for many draws at once."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import vectorize_graph

from relmodels._backend.compiled import GRAPH_LOCK, compile_graph
from relmodels.aliases import Array
from relmodels.core.inputs import batch_shape
from relmodels.core.system import System
from relmodels.structure.bdd.diagram import TRUE
from relmodels.structure.event_terms import View
from relmodels.structure.formulas import Formulas, view_of
from relmodels.structure.importance import Conditionals
from relmodels.structure.layout import Solved
from relmodels.structure.quadrature import Draws
from relmodels.structure.time_integral import Span

_MOST_NUMBERS = 500_000  # events times draws, at once
_SPANS: Mapping[str, Span] = {"pfd_avg": "mission", "unavailability": "long_run"}


class Sweeps:
    def __init__(self, system: System, solved: Solved, formulas: Formulas) -> None:
        self._system, self._solved, self._formulas = system, solved, formulas
        self._functions: dict[View, Callable[..., Sequence[Array]]] = {}

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_functions": {}}

    def event_probabilities(self, view: View, values: Mapping[str, Array], times: Array) -> tuple[Array, Array]:
        """By level and draw, with their complements. A parameter that the view does not use needs no value."""
        system, terms = self._system, self._formulas.terms
        with GRAPH_LOCK:
            if view not in self._functions:
                columns = {symbol: pt.dvector() for symbol in (*system.scalars.values(), system.time_symbol)}
                outputs = [vectorize_graph(terms.terms(view).value, columns)]
                self._functions[view] = compile_graph(list(columns.values()), outputs)
        with np.errstate(all="ignore"):
            (found,) = self._functions[view](*(values.get(name, times) for name in system.scalars), times)
        q, p = np.split(np.broadcast_to(found, (len(times), found.shape[-1])).T, 2)
        return q[terms.places], p[terms.places]

    def importances(
        self, measure: str, values: Mapping[str, Array], t: Array | None, *, cut_sets: bool
    ) -> dict[str, Array]:
        """Each importance measure by event (a row) and draw. `measure` is a probability of being down."""
        solved, span = self._solved, _SPANS.get(measure)
        shape, names = batch_shape(values), self._system.required_parameters(measure)
        columns = [*(values[name] for name in names), np.zeros(()) if t is None else t]
        points = np.column_stack([np.broadcast_to(each, shape).ravel() for each in columns])
        view: View = "first_failure" if measure == "unreliability" else "point"
        unions = solved.unions if cut_sets and solved.is_coherent else []
        totals = [np.zeros((len(points), 1 if name == "top" else len(solved.events))) for name in Conditionals._fields]
        for draws, times, weights in self._chunks(span, points):
            own = dict(zip(names, points[draws].T, strict=False))
            q, p = self.event_probabilities(view_of(span) if span else view, own, times)
            for total, part in zip(totals, Conditionals.of(solved.diagram, q, p, unions), strict=True):
                np.add.at(total, draws, (part * weights).T)
        level = {name: place for place, name in enumerate(solved.diagram.order)}
        rows = [level[name] for name in solved.events]
        return {name: each[rows] for name, each in Conditionals._make(each.T for each in totals).measures().items()}

    def _chunks(self, span: Span | None, points: Array) -> Iterator[tuple[Draws, Array, Array]]:
        size = max(1, _MOST_NUMBERS // len(self._solved.events))
        for draws, times, weights in self._rules(span, points):
            for part in (slice(start, start + size) for start in range(0, len(draws), size)):
                yield draws[part], times[part], weights[part]

    def _rules(self, span: Span | None, points: Array) -> list[tuple[Draws, Array, Array]]:
        """Draws, each with a time and its weight in the draw's mean."""
        if not (span and self._formulas.varies_over(span)) or (span == "mission" and not points[:, -1].any()):
            return [(np.arange(len(points)), points[:, -1], np.ones(len(points)))]
        with np.errstate(all="ignore"):
            return [
                (
                    np.repeat(panels.draws + part.start, panels.times.shape[1]),
                    panels.times.ravel(),
                    (panels.weights / lengths[panels.draws, None]).ravel(),
                )
                for part, _, panels, lengths in self._formulas.integral(span, TRUE).solve(points)
            ]
