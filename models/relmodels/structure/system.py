"""A fault tree, block diagram or network as a `System`."""

import functools
import itertools
import math
import numbers
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Final

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import vectorize_graph

from relmodels._backend.compiled import GRAPH_LOCK, compile_graph
from relmodels.accuracy import AccuracyWarning
from relmodels.core.capabilities import Traits
from relmodels.core.inputs import Input, batch_shape
from relmodels.core.system import System
from relmodels.errors import InputError, listing, quote
from relmodels.markov.measures import usual_measures
from relmodels.measures import Measure, split_measure_key
from relmodels.parameters import Array, merge_arguments
from relmodels.structure import common_cause, quadrature
from relmodels.structure.bdd.diagram import TRUE
from relmodels.structure.event_terms import View
from relmodels.structure.formulas import Formulas, view_of
from relmodels.structure.importance import MAX_UNION_NODES, Conditionals
from relmodels.structure.layout import Layout, Solved
from relmodels.structure.time_integral import Span

if TYPE_CHECKING:
    import pandas as pd

MAX_LISTED = 1_000_000  # cut sets

_MOST_NUMBERS = 500_000  # events times draws, at once
_SMALL_CHAIN = 300  # states, for the MTTF to be a usual measure
_SPANS: Mapping[str, Span] = {"pfd_avg": "mission", "unavailability": "long_run"}


class Structure(System):
    """A Boolean function of named events, solved exactly on a binary decision diagram (Bryant 1986; Rauzy 1993).

    `fault_tree`, `block_diagram`, `network` and `load` give one. A name is one event, however often it is used.

    Attributes
    ----------
    events : tuple of str
        With those that common-cause groups add.
    n_nodes : int
        The size of its diagram, to which the time of an evaluation is proportional.
    """

    def __init__(self, solved: Solved, inputs: Sequence[Input] | None = None, name: str = "structure") -> None:
        inputs = solved.inputs() if inputs is None else inputs
        by_name = {each.name: each for each in inputs}
        formed = {event: event.with_forms(by_name) for event in set(solved.events.values())}
        units = {key: formed[event] for key, event in solved.events.items()}
        systems = {event.component.system for event in units.values()}
        kept = {p.name for each in inputs for p in getattr(each, "parameters", [each]) if p.default is not None}
        traits = Traits(
            independent_units=all(each.traits.independent_units for each in systems),
            synchronised=any(each.traits.synchronised for each in systems)
            or any(event.behaviour == "tested" for event in units.values()),
            shares_times=all(each.traits.shares_times for each in systems),
            stated={key: each for key, each in solved.layout.stated.items() if key in kept},
        )
        requirements = [each for event in dict.fromkeys(units.values()) for each in event.requirements]
        super().__init__(name, inputs, requirements, rebuild=functools.partial(Structure, solved), traits=traits)
        self.solved: Final = solved
        self.units: Final = units
        self.events: Final = tuple(units)
        self.n_nodes: Final = solved.diagram.n_nodes
        self._formulas = Formulas(self, solved, units)
        self._term_functions: dict[View, Callable[..., Sequence[Any]]] = {}
        for measure in self._offered():
            self._add(measure)

    @classmethod
    def of(cls, layout: Layout, name: str) -> "Structure":
        return cls(Solved(layout), name=name)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_term_functions": {}}

    def _offered(self) -> Iterator[Measure]:
        usual, offers = usual_measures(), self._formulas.offers
        meaning = "probability of the top event at time t" if self._formulas.is_timed else "probability of the top event"
        own = [
            replace(usual["unreliability"], name="top_probability", meaning=meaning, takes_t=self._formulas.is_timed),
            replace(usual["interval_unavailability"], name="pfd_avg", meaning="mean probability of failure on demand from 0 to t", share_of_time=False),
        ]
        for measure in (*own, *usual.values()):
            if callable(build := offers.get(measure.name)):
                yield replace(measure, build=functools.partial(_ignoring_time, build))
        for group in self.solved.layout.groups:
            if group.is_counted and set(group.factors) <= self.parameters.keys():
                for place, factor in enumerate(common_cause.factor_names(group.model, len(group.members))):
                    build = functools.partial(self._formulas.of_symbols, group.usual_factors, place)
                    meaning = f"common-cause factor {factor} of {group.name}"
                    yield Measure(f"{group.name}.{factor}", meaning, functools.partial(_ignoring_time, build), "other", (0.0, 1.0))

    def _measure(self, name: str) -> Measure:
        if isinstance(problem := self._formulas.offers.get(name), str):
            raise InputError(f"this structure has no {name}: {problem}")
        return super()._measure(name)

    def parse_measure(self, measure: str, t: Any) -> tuple[str, Any]:
        """A constant top probability is the same at any one time."""
        name, _ = split_measure_key(measure)
        if name == "top_probability" and self._formulas.behaviours == {"constant"} and not np.ndim(t):
            return name, None
        return super().parse_measure(measure, t)

    def usual_measures(self) -> list[str]:
        formulas = self._formulas
        if formulas.behaviours == {"constant"}:
            return ["top_probability"]
        is_quick = formulas.joint_chain is None or formulas.joint_chain.n_states <= _SMALL_CHAIN
        is_finite = "constant" not in formulas.behaviours
        return [name for name in super().usual_measures() if name != "mttf" or (is_quick and is_finite)]

    def importance(
        self, *, t: float | None = None, average: bool = False, parameters: Mapping[str, Any] | None = None, **values: Any
    ) -> "pd.DataFrame":
        """How much each event matters to the top event.

        Parameters
        ----------
        t
            The time. Without it, the steady state.
        average
            Take the mean top probability from 0 to `t`, which is ``pfd_avg``.
        parameters, **values
            One number for each parameter that is not to have its default.

        Returns
        -------
        pandas.DataFrame
            By event, the most critical first. With Q the top probability, and Q1 and Q0 that with and without the event:
            its ``probability``; ``birnbaum``, Q1 - Q0; ``criticality``, (Q - Q0) / Q; ``fussell_vesely``, the
            probability that a minimal cut set with the event has occurred, over Q; ``raw``, Q1 / Q; and ``rrw``, Q / Q0.
            ``fussell_vesely`` is NaN where an event's occurrence can end the top event's.

        Examples
        --------
        >>> import relmodels
        >>> tree = relmodels.fault_tree({"top": {"or": ["A", {"and": ["B", "C"]}]}}, {"A": 0.1, "B": 0.2, "C": 0.5})
        >>> tree.importance()["birnbaum"].round(6).to_dict()
        {'A': 0.9, 'B': 0.45, 'C': 0.18}
        """
        import pandas as pd

        found = self._at_one_point(t, average, merge_arguments(parameters, values), cut_sets=True)
        table = pd.DataFrame(found, index=pd.Index(self.events, name="event"))
        if self.solved.is_coherent and any(union is None for union in self.solved.unions):
            message = f"fussell_vesely is NaN for events whose cut sets need over {MAX_UNION_NODES:,} nodes. Use criticality."
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return table.sort_values("criticality", ascending=False, kind="stable", key=lambda column: column.map("{:.11e}".format).astype(float))

    def count_cut_sets(self) -> int:
        """The number of minimal cut sets, found without listing them. They leave out events that must not occur.

        Examples
        --------
        >>> import relmodels
        >>> relmodels.fault_tree({"top": {"at_least": 2, "of": ["A", "B", "C"]}}, dict.fromkeys("ABC", 0.1)).count_cut_sets()
        3
        """
        return self.solved.cut_sets.count()

    def cut_sets(
        self,
        limit: int = 100,
        *,
        t: float | None = None,
        average: bool = False,
        parameters: Mapping[str, Any] | None = None,
        **values: Any,
    ) -> list["CutSet"]:
        """The most probable minimal cut sets.

        Parameters
        ----------
        limit
            The most to give.
        t, average, parameters, **values
            As for `importance`. Where the structure has no steady state and no `t` is given, the smallest sets come
            first, and their probabilities are NaN.

        Returns
        -------
        list of CutSet
            Each a tuple of events' names, with the product of their (mean) probabilities as its `probability`.

        Examples
        --------
        >>> import relmodels
        >>> tree = relmodels.fault_tree({"top": {"or": ["A", {"and": ["B", "C"]}]}}, {"A": 0.01, "B": 0.2, "C": 0.5})
        >>> [(each, each.probability) for each in tree.cut_sets(limit=2)]
        [(('B', 'C'), 0.1), (('A',), 0.01)]
        """
        if isinstance(limit, bool) or not isinstance(limit, numbers.Integral) or not 0 <= limit <= MAX_LISTED:
            raise InputError(f"limit must be an integer from 0 to {MAX_LISTED:,}, not {quote(limit)}.")
        order = self.solved.diagram.order
        if t is None and "unavailability" not in self.measures:
            chances, q = dict.fromkeys(order, math.nan), np.full(len(order), 0.5)
        else:
            found = self._at_one_point(t, average, merge_arguments(parameters, values), cut_sets=False)
            chances = dict(zip(self.events, found["probability"].tolist(), strict=True))
            q = np.array([chances[name] for name in order])
        sets = [sorted(order[level] for level in levels) for levels in itertools.islice(self.solved.cut_sets.most_probable(q), limit)]
        return [CutSet(names, math.prod(chances[name] for name in names)) for names in sets]

    def _at_one_point(self, t: float | None, average: bool, given: Mapping[str, Any], *, cut_sets: bool) -> dict[str, Array]:
        if np.ndim(t) or (average and t is None):
            raise InputError("t must be one time.")
        measure = "unavailability" if t is None else "pfd_avg" if average else "point_unavailability"
        if t is None and measure not in self.measures:
            raise InputError("this structure has no steady state. Give a time, as in t=8760.")
        found = self.importances(measure, given, t=t, cut_sets=cut_sets)
        if found["birnbaum"].shape[1] != 1:
            raise InputError("this call takes one number for each parameter, not a batch.")
        return {name: each[:, 0] for name, each in found.items()}

    # What follows serves the Bayesian layer. It is not public.

    def importances(
        self, measure: str, given: Mapping[str, Any], *, t: float | None = None, cut_sets: bool = False
    ) -> dict[str, Array]:
        """Each importance measure by event (a row) and draw, to a `measure` that is a probability of being down."""
        system, given = self.specialise(given)
        if system is not self:
            assert isinstance(system, Structure)
            return system.importances(measure, given, t=t, cut_sets=cut_sets)
        call = self._call(measure, t, given)
        self._compute(call, derivatives=False)  # it refuses values at which there is none
        shape, names = batch_shape(call.values), self.required_parameters(call.name)
        columns = [*(call.values[name] for name in names), 0.0 if call.t is None else call.t]
        points = np.column_stack([np.broadcast_to(each, shape).ravel() for each in columns])
        span = _SPANS.get(call.name)
        view: View = view_of(span) if span else "first_failure" if call.name == "unreliability" else "point"
        unions = self.solved.unions if cut_sets and self.solved.is_coherent else []
        n_events = len(self.events)
        totals = [np.zeros((len(points), n_events if place else 1)) for place in range(len(Conditionals._fields))]
        for draws, times, weights in self._times(span, points):
            q, p = self._event_probabilities(view, dict(zip(names, points[draws].T, strict=False)), times)
            for total, part in zip(totals, Conditionals.of(self.solved.diagram, q, p, unions), strict=True):
                np.add.at(total, draws, (part * weights).T)
        level = {name: place for place, name in enumerate(self.solved.diagram.order)}
        rows = [level[name] for name in self.events]
        return {name: each[rows] for name, each in Conditionals._make(each.T for each in totals).measures().items()}

    def _times(self, span: Span | None, points: Array) -> Iterator[tuple[quadrature.Draws, Array, Array]]:
        """Some draws at a time, each with a time and its weight in the draw's mean."""
        rules = [(np.arange(len(points)), points[:, -1], np.ones(len(points)))]
        if span and self._formulas.varies_over(span) and (span == "long_run" or points[:, -1].all()):
            with np.errstate(all="ignore"):
                solved = list(self._formulas.integral(span, TRUE).solve(points))
            rules = [
                (
                    np.repeat(panels.draws + part.start, panels.times.shape[1]),
                    panels.times.ravel(),
                    (panels.weights / lengths[panels.draws, None]).ravel(),
                )
                for part, _, panels, lengths in solved
            ]
        size = max(1, _MOST_NUMBERS // len(self.events))
        for draws, times, weights in rules:
            for start in range(0, len(draws), size):
                yield draws[start : start + size], times[start : start + size], weights[start : start + size]

    def _event_probabilities(self, view: View, values: Mapping[str, Array], times: Array) -> tuple[Array, Array]:
        """By level and draw, with their complements."""
        with GRAPH_LOCK:
            if view not in self._term_functions:
                columns = {symbol: pt.dvector() for symbol in (*self.scalars.values(), self.time_symbol)}
                terms = vectorize_graph(self._formulas.terms.terms(view).value, columns)
                self._term_functions[view] = compile_graph(list(columns.values()), [terms])
        with np.errstate(all="ignore"):
            (found,) = self._term_functions[view](*(values.get(name, times) for name in self.scalars), times)
        q, p = np.split(np.broadcast_to(found, (len(times), found.shape[-1])).T, 2)
        return q[self._formulas.terms.places], p[self._formulas.terms.places]

    def caveats(self, measures: Iterable[str]) -> dict[str, str]:
        steady = {"availability", "unavailability", "failure_frequency", "mean_up_time", "mean_down_time"}
        lives = [name for name, event in self.units.items() if event.behaviour == "life"]
        if lives and steady & set(measures):
            return {"never_repaired": f"nothing repairs {listing(lives)}, so in the steady state each has failed."}
        return {}

    def needs_only_means(self, measure: str) -> bool:
        is_steady = not self._measures[measure].takes_t and measure != "mttf"
        return is_steady and self.traits.independent_units and "tested" not in self._formulas.behaviours

    def why_undefined(self, measure: str, point: Mapping[str, float]) -> str:
        is_steady = not self._measures[measure].takes_t and measure != "mttf" and "unavailability" in self.measures
        values = {name: np.array([value]) for name, value in point.items()}
        if is_steady or "point_unavailability" in self.measures:
            q, p = self._event_probabilities("long_run" if is_steady else "point", values, np.ones(1))
            for name, own, other in zip(self.solved.diagram.order, q[:, 0], p[:, 0], strict=True):
                if not (own >= 0 and other >= 0):
                    return f"the probability of the event {quote(name)} is {own:.6g}, which is not from 0 to 1."
        if is_steady and "tested" in self._formulas.behaviours:
            return (
                f"the test intervals have no common multiple within {quadrature.MAX_DATES:,} tests, or it is 0 / 0. "
                "Ask for pfd_avg over a mission."
            )
        return (
            f"an event's probability is not from 0 to 1 at some time, there are over {quadrature.MAX_DATES:,} tests, "
            "the integral over time does not settle, or the measure is 0 / 0."
        )


class CutSet(tuple[str, ...]):
    """Events whose occurrence together fails the system, and the `probability` of that."""

    probability: float

    def __new__(cls, events: Iterable[str], probability: float = math.nan) -> "CutSet":
        found = super().__new__(cls, events)
        found.probability = probability
        return found


def _ignoring_time[T](build: Callable[[], T], _: object) -> T:
    return build()
