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

from relmodels.accuracy import AccuracyWarning
from relmodels.core.capabilities import Traits
from relmodels.core.inputs import Input
from relmodels.core.system import System
from relmodels.errors import InputError, listing, quote
from relmodels.markov.measures import usual_measures
from relmodels.measures import NO_POLICY, Measure, split_measure_key
from relmodels.parameters import Array, merge_arguments
from relmodels.structure import common_cause, quadrature, repeated_parts
from relmodels.structure.events import built
from relmodels.structure.formulas import Formulas
from relmodels.structure.importance import MAX_UNION_NODES
from relmodels.structure.layout import Layout, Solved
from relmodels.structure.sweeps import Sweeps

if TYPE_CHECKING:
    import pandas as pd

MAX_LISTED = 1_000_000  # cut sets

_USUAL_TESTS = 12  # that the cost of a mean over time allows for
_SMALL_CHAIN = 300  # states, for the MTTF to be a usual measure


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
        self._sweeps = Sweeps(self, solved, self._formulas)
        for measure in self._offered():
            self._add(measure)

    @classmethod
    def of(cls, layout: Layout, name: str) -> "Structure":
        return cls(Solved(layout), name=name)

    def _offered(self) -> Iterator[Measure]:
        usual, offers = usual_measures(), self._formulas.offers
        meaning = (
            "probability of the top event at time t" if self._formulas.is_timed else "probability of the top event"
        )
        own = [
            replace(usual["unreliability"], name="top_probability", meaning=meaning, takes_t=self._formulas.is_timed),
            replace(
                usual["interval_unavailability"],
                name="pfd_avg",
                meaning="mean probability of failure on demand from 0 to t",
                share_of_time=False,
            ),
        ]
        lives = [event.component.system.measures.get("reliability") for event in self.units.values()]
        if any(each and each.ignores_policy for each in lives):
            usual = usual | {
                name: replace(usual[name], meaning=f"{usual[name].meaning}{NO_POLICY}", ignores_policy=True)
                for name in ("mttf", "reliability", "unreliability")
            }
        for measure in (*own, *usual.values()):
            if callable(build := offers.get(measure.name)):
                yield replace(measure, build=functools.partial(_ignoring_time, build))
        for group in self.solved.layout.groups:
            if group.is_counted and set(group.factors) <= self.parameters.keys():
                for place, factor in enumerate(common_cause.factor_names(group.model, len(group.members))):
                    build = functools.partial(self._formulas.of_symbols, group.usual_factors, place)
                    meaning = f"common-cause factor {factor} of {group.name}"
                    yield Measure(
                        f"{group.name}.{factor}", meaning, functools.partial(_ignoring_time, build), "other", (0.0, 1.0)
                    )

    def _measure(self, name: str) -> Measure:
        if isinstance(problem := self._formulas.offers.get(name), str):
            raise InputError(f"this structure has no {name}: {problem}")
        return super()._measure(name)

    def parse_measure(self, measure: str, t: Any) -> tuple[str, Any]:
        """A constant top probability is the same at any time."""
        name, written = split_measure_key(measure)
        if (
            name == "top_probability"
            and self._formulas.behaviours == {"constant"}
            and not (t is None and written is None)
        ):
            _, times = super().parse_measure(measure.replace(name, "point_unavailability"), t)
            return ("point_unavailability", times) if times.ndim else (name, None)
        return super().parse_measure(measure, t)

    def usual_measures(self) -> list[str]:
        formulas = self._formulas
        if formulas.behaviours == {"constant"}:
            return ["top_probability"]
        is_quick = formulas.joint_chain is None or formulas.joint_chain.n_states <= _SMALL_CHAIN
        is_finite = "constant" not in formulas.behaviours
        return [name for name in super().usual_measures() if name != "mttf" or (is_quick and is_finite)]

    def importance(
        self,
        *,
        t: float | None = None,
        average: bool = False,
        parameters: Mapping[str, Any] | None = None,
        **values: Any,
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
            By event, the most critical first. Q is the top probability, and Q1 and Q0 that with and without the event.
            The columns are its ``probability``; ``birnbaum``, Q1 - Q0; ``criticality``, (Q - Q0) / Q;
            ``fussell_vesely``, the probability that a minimal cut set with the event has occurred, over Q;
            ``raw``, Q1 / Q; and ``rrw``, Q / Q0.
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
            message = (
                f"fussell_vesely is NaN for events whose cut sets need over {MAX_UNION_NODES:,} nodes. Use criticality."
            )
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        rounded = table["criticality"].map("{:.11e}".format).astype(float)  # so that like events keep their order
        return table.iloc[np.argsort(-rounded.to_numpy(), kind="stable")]

    def count_cut_sets(self) -> int:
        """The number of minimal cut sets, found without listing them. They leave out events that must not occur.

        Examples
        --------
        >>> import relmodels
        >>> vote = {"top": {"at_least": 2, "of": ["A", "B", "C"]}}
        >>> relmodels.fault_tree(vote, dict.fromkeys("ABC", 0.1)).count_cut_sets()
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
        sets = [
            sorted(order[level] for level in levels)
            for levels in itertools.islice(self.solved.cut_sets.most_probable(q), limit)
        ]
        return [CutSet(names, math.prod(chances[name] for name in names)) for names in sets]

    def _at_one_point(
        self, t: float | None, average: bool, given: Mapping[str, Any], *, cut_sets: bool
    ) -> dict[str, Array]:
        if (t is None and average) or (t is not None and np.ndim(t)):
            raise InputError("t must be one time.")
        measure = "unavailability" if t is None else "pfd_avg" if average else "point_unavailability"
        if t is None and measure not in self.measures:
            raise InputError("this structure has no steady state. Give a time, as in t=8760.")
        found = self.importances(measure, given, t=t, cut_sets=cut_sets)
        if found["birnbaum"].shape[1] != 1:
            raise InputError("this call takes one number for each parameter, not a batch.")
        return {name: each[:, 0] for name, each in found.items()}

    # What follows serves the Bayesian layer. It is not public.

    @property
    def has_boolean_reliability(self) -> bool:
        """Whether its reliability is a function of the events' own, and so has importances."""
        return "reliability" in self.measures and self._formulas.joint_chain is None

    def importances(
        self, measure: str, given: Mapping[str, Any], *, t: float | None = None, cut_sets: bool = False
    ) -> dict[str, Array]:
        """Each importance measure by event (a row) and draw, to a `measure` that is a probability of being down."""
        system, given = self.specialise(given)
        if system is not self:
            assert isinstance(system, Structure)
            return system.importances(measure, given, t=t, cut_sets=cut_sets)
        _, call = self._call(measure, t, given)
        self._compute(call, derivatives=False)  # it refuses values at which there is none
        return self._sweeps.importances(call.name, call.values, call.t, cut_sets=cut_sets)

    def cost(self, measure: str) -> float:
        """A mean over a long mission has more tests, as far as the intervals' defaults show."""
        name, t = split_measure_key(measure)
        if t is None or not (name == "pfd_avg" or name.startswith("interval_")):
            return super().cost(measure)
        defaults = {key: each.default or math.inf for key, each in self.parameters.items()}
        stated = {event.values["test_interval"] for event in self.units.values() if event.behaviour == "tested"}
        with np.errstate(all="ignore"):
            intervals = {float(built(each, defaults)) for each in stated}
        n_tests = sum(t / each for each in intervals if each > 0)
        return super().cost(measure) * max(1.0, min(n_tests, quadrature.MAX_DATES) / _USUAL_TESTS)

    def caveats(self, measures: Iterable[str]) -> dict[str, str]:
        steady = {"availability", "unavailability", "failure_frequency", "mean_up_time", "mean_down_time"}
        lives = [name for name, event in self.units.items() if event.behaviour == "life"]
        found = repeated_parts.inspected_apart(
            [(name, event.values.get("inspection_interval")) for name, event in self.units.items()]
        )
        if lives and steady & set(measures):
            found["never_repaired"] = f"nothing repairs {listing(lives)}, so in the steady state each has failed."
        return found

    def needs_only_means(self, measure: str) -> bool:
        is_steady = not self.measures[measure].takes_t and measure != "mttf"
        return is_steady and self.traits.independent_units and "tested" not in self._formulas.behaviours

    def why_undefined(self, measure: str, point: Mapping[str, float]) -> str:
        is_steady = not self.measures[measure].takes_t and measure != "mttf" and "unavailability" in self.measures
        values = {name: np.array([value]) for name, value in point.items()}
        if is_steady or "point_unavailability" in self.measures:
            q, p = self._sweeps.event_probabilities("long_run" if is_steady else "point", values, np.ones(1))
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
