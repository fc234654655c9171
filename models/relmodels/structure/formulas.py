"""Which measures a structure has, and the expression of each."""

import functools
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import vectorize_graph

from relmodels.aliases import Tensor
from relmodels.core.system import System
from relmodels.errors import InputError, listing, quote
from relmodels.markov import MarkovChain
from relmodels.measures import Graph
from relmodels.structure.bdd.diagram import FALSE, TRUE
from relmodels.structure.composed import counts_outages
from relmodels.structure.event_terms import DOWN, FREQUENCY, UP, EventTerms, View, gives
from relmodels.structure.events import Event
from relmodels.structure.joint_chain import JointChain
from relmodels.structure.layout import Solved
from relmodels.structure.time_integral import Span, TimeIntegral

type Offer = Callable[[], Graph] | str  # how a measure is built, or why there is none

_SWEEPS_A_GRADIENT = 6
_FIRST_FAILURE = ("mttf", "reliability", "unreliability")
_CYCLES = ("failure_frequency", "mean_up_time", "mean_down_time")


class Formulas:
    """In the symbols of a `system`. `offers` has each measure that a structure may have."""

    def __init__(self, system: System, solved: Solved, events: Mapping[str, Event]) -> None:
        self._system, self._solved, self._events, self._diagram = system, solved, events, solved.diagram
        self.terms = EventTerms([events[name] for name in self._diagram.order], system.scalars, system.time_symbol)
        self.behaviours = {event.behaviour for event in events.values()}
        self.joint_chain: JointChain | None = None
        self._integrals: dict[tuple[Span, int], TimeIntegral] = {}
        self.offers = self._at_times() | self._long_run() | self._first_failure()
        self.is_timed = self.behaviours != {"constant"} and not isinstance(self.offers["point_unavailability"], str)
        is_steady = isinstance(self.offers["point_unavailability"], str) and callable(self.offers["unavailability"])
        self.offers["top_probability"] = self.offers["unavailability" if is_steady else "point_unavailability"]

    def _lacking(self, view: View, *which: int) -> list[str]:
        return [name for name, event in self._events.items() if not all(gives(event, view, each) for each in which)]

    def _at_times(self) -> dict[str, Offer]:
        offers: dict[str, Offer] = {}
        for name, outcome in (("unavailability", TRUE), ("availability", FALSE)):
            offers[f"point_{name}"] = functools.partial(self._probability, "point", outcome)
            offers[f"interval_{name}"] = functools.partial(self._mean, "mission", outcome)
        offers["pfd_avg"] = offers["interval_unavailability"]
        if lacking := self._lacking("point", DOWN, UP):
            return dict.fromkeys(offers, f"the model of {listing(lacking)} gives no probability at a time.")
        return offers

    def _long_run(self) -> dict[str, Offer]:
        offers: dict[str, Offer] = {
            "unavailability": functools.partial(self._mean, "long_run", TRUE),
            "availability": functools.partial(self._mean, "long_run", FALSE),
            "failure_frequency": self._frequency,
            "mean_up_time": functools.partial(self._per_failure, "availability"),
            "mean_down_time": functools.partial(self._per_failure, "unavailability"),
        }
        if problem := self._why_no_long_run():
            return dict.fromkeys(offers, problem)
        return offers | dict.fromkeys(_CYCLES, problem) if (problem := self._why_no_frequency()) else offers

    def _why_no_long_run(self) -> str | None:
        if lacking := self._lacking("long_run", DOWN, UP):
            return f"there is no steady state for {listing(lacking)}."
        if self.behaviours - {"constant"} == {"life"}:
            return (
                "nothing in it is repaired, so it has no steady state but failure. Ask for top_probability at a time."
            )
        in_step = [name for name, event in self._events.items() if event.component.system.traits.synchronised]
        if len(in_step) + ("tested" in self.behaviours) > 1:
            return (
                f"{quote(in_step[0])} is inspected on fixed dates, so is down in step with other events, and their "
                "steady states cannot be combined. Ask for pfd_avg over a mission."
            )
        return None

    def _why_no_frequency(self) -> str | None:
        if self.behaviours == {"constant"}:
            return "its events are all constant probabilities."
        if not self._solved.is_coherent:
            return "a repair can fail it (through a not or an xor), so the events' frequencies do not give its own."
        uncounted = [name for name, event in self._events.items() if not _counts_outages(event)]
        if lacking := self._lacking("long_run", FREQUENCY) or uncounted:
            return f"the model of {listing(lacking)} does not count its outages."
        return None

    def _first_failure(self) -> dict[str, Offer]:
        if self.behaviours == {"constant"}:
            return dict.fromkeys(_FIRST_FAILURE, "its events are all constant probabilities.")
        shared = [
            name for name, event in self._events.items() if event.probability_share and event.behaviour != "constant"
        ]
        only_lives = self._solved.is_coherent and self.behaviours <= {"constant", "life"}
        only_first = self._solved.is_series and not shared and not self._lacking("first_failure", DOWN, UP)
        if only_lives or only_first:
            return {
                "reliability": functools.partial(self._probability, "first_failure", FALSE),
                "unreliability": functools.partial(self._probability, "first_failure", TRUE),
                "mttf": f"a common-cause group splits the probability of {listing(shared)}, not its rate."
                if shared
                else lambda: self.integral("life", FALSE).graph(),
            }
        try:
            self.joint_chain = JointChain(self._diagram, self._events)
        except InputError as error:
            problem = (
                f"where the system can recover, that needs the chain of all its events together, but {error} "
                "mean_up_time is the mean time between failures in the steady state."
            )
            return dict.fromkeys(_FIRST_FAILURE, problem)
        return {name: functools.partial(self._from_chain, name) for name in _FIRST_FAILURE}

    def _probability(self, view: View, outcome: int) -> Graph:
        terms = self.terms.terms(view)
        value = self._diagram.probability_graph(terms.value, self.terms.places, outcome)
        return Graph(value, terms.cost + self._diagram.cost, terms.width)

    def varies_over(self, span: Span) -> bool:
        return "tested" in self.behaviours if span == "long_run" else self.behaviours != {"constant"}

    def _mean(self, span: Span, outcome: int) -> Graph:
        if self.varies_over(span):
            return self.integral(span, outcome).graph()
        return self._probability(view_of(span), outcome)

    def integral(self, span: Span, outcome: int) -> TimeIntegral:
        """Of the probability of an outcome."""
        if (span, outcome) not in self._integrals:
            self._integrals[span, outcome] = self._integral(span, self._probability(view_of(span), outcome))
        return self._integrals[span, outcome]

    def _integral(self, span: Span, integrand: Graph) -> TimeIntegral:
        system, distinct = self._system, self.terms.distinct
        rough = [event for event in distinct if not event.component.is_smooth and span != "long_run"]
        return TimeIntegral(
            span,
            integrand,
            list(system.scalars.values()),
            system.time_symbol,
            self.terms.schedules(view_of(span)),
            {system.scalars[name] for event in rough for name in event.parameter_names},
            shares_times=system.traits.shares_times,
        )

    def _frequency(self) -> Graph:
        """An event's occurrence fails the system where the event is critical."""
        terms, frequencies = self.terms.terms("long_run"), self.terms.frequencies()
        critical = self._diagram.birnbaum_graph(terms.value, self.terms.places)
        value = (critical * frequencies.value[np.array(self.terms.places)]).sum()
        cost = terms.cost + frequencies.cost + _SWEEPS_A_GRADIENT * self._diagram.cost
        graph = Graph(value, cost, terms.width + frequencies.width + 3 * len(self.terms.places))
        return self._integral("long_run", graph).graph() if self.varies_over("long_run") else graph

    def _per_failure(self, name: str) -> Graph:
        share, frequency = self._system.graph(name), self._system.graph("failure_frequency")
        return Graph(share.value / frequency.value, share.cost + frequency.cost, share.width + frequency.width)

    @functools.cached_property
    def _chain(self) -> MarkovChain:
        assert self.joint_chain is not None
        return self.joint_chain.build(self._system.inputs)

    def _from_chain(self, name: str) -> Graph:
        graph, system = self._chain.graph(name), self._system
        replacements = {symbol: system.scalars[key] for key, symbol in self._chain.scalars.items()}
        replacements[self._chain.time_symbol] = system.time_symbol
        return graph._replace(value=vectorize_graph(graph.value, replacements))

    def of_symbols(self, formula: Callable[[Mapping[str, Tensor]], Sequence[Tensor]], place: int) -> Graph:
        return Graph(pt.as_tensor(formula(self._system.scalars)[place]).astype("float64"))


def view_of(span: Span) -> View:
    views: dict[Span, View] = {"mission": "point", "long_run": "long_run", "life": "first_failure"}
    return views[span]


def _counts_outages(event: Event) -> bool:
    return event.behaviour != "repaired" or counts_outages(event.component.system)
