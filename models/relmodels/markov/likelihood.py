"""The likelihood of what a chain was seen to do: its whole path, or panel data."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.graph.traversal import ancestors
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from relmodels._backend.kernel_op import apply_kernel
from relmodels.aliases import Array
from relmodels.markov import panel_kernel
from relmodels.markov.chain import MarkovChain

MAX_PANEL_STATES = 60  # the work for each gap grows with the square of the states


@dataclass(frozen=True)
class Path:
    """A path's sufficient statistics: the count of each (source, target) transition, and the time in each state."""

    transitions: Mapping[tuple[int, int], int]
    times: Array


@dataclass(frozen=True)
class PanelData:
    """Gaps between sightings of a unit, with the state at each end. Every entry into an `exact` state is a sighting.

    A gap from such a state to itself ends with a new entry if `again`, and otherwise with the unit still there.
    """

    before: NDArray[np.int64]
    after: NDArray[np.int64]
    length: Array
    weight: Array
    exact: frozenset[int]
    again: bool = True


class Counted(NamedTuple):
    """The transitions that a parameter makes, of those seen, and what multiplies it in each state."""

    transitions: list[tuple[int, int]]
    factors: Array


def parameters_leaving(chain: MarkovChain, state: int) -> tuple[str, ...]:
    """The parameters in the rates out of a state."""
    used = set(
        ancestors(
            [chain.process.terms.expressions[e.rate.term] for e in chain.process.space.edges if e.source == state]
        )
    )
    return tuple(name for name in chain.parameters if chain.scalars[name] in used)


def direct_transitions(chain: MarkovChain) -> set[tuple[int, int]]:
    return {(edge.source, edge.target) for edge in chain.process.space.edges}


def possible_gaps(chain: MarkovChain, exact: Collection[int]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """For each (before, after): whether a gap can end so, and whether it then ends by entering an exact state."""
    n = chain.process.space.size
    direct = np.zeros((n, n), dtype=bool)
    for transition in direct_transitions(chain):
        direct[transition] = True
    is_exact, unseen = np.isin(np.arange(n), list(exact)), np.zeros((n, n), dtype=bool)
    graph = csr_array(direct & ~is_exact)
    for state in range(n):
        unseen[state, breadth_first_order(graph, state, return_predecessors=False)] = True
    entered = unseen @ direct & is_exact
    return unseen | entered, entered


def path_likelihood(chain: MarkovChain, path: Path) -> tuple[dict[str, Counted], pt.TensorVariable | None]:
    """Each parameter that the path counts apart, and the log-likelihood of the others.

    A parameter is counted apart where it only ever stands alone, times a number, and shares no observed transition.
    """
    by_state: dict[int, Array] = defaultdict(lambda: np.zeros(chain.process.space.size))
    made: dict[tuple[int, int], dict[int, float]] = {transition: defaultdict(float) for transition in path.transitions}
    for source, target, (factor, term) in chain.process.space.edges:
        if path.times[source] or (source, target) in made:
            by_state[term][source] += factor
        if (source, target) in made:
            made[source, target][term] += factor
    exposure = {term: float(factors @ path.times) for term, factors in by_state.items()}

    terms, names = chain.process.terms.expressions, {chain.scalars[name]: name for name in chain.parameters}
    tangled = {
        term
        for term in exposure
        if terms[term] not in names or chain.parameters[names[terms[term]]].kind == "probability"
    }
    tangled |= {term for factors in made.values() if len(factors) > 1 for term in factors}
    in_tangle = set(ancestors([terms[term] for term in tangled]))
    tangled |= {term for term in exposure if terms[term] in in_tangle}
    counted = {
        names[terms[term]]: Counted([transition for transition in made if term in made[transition]], by_state[term])
        for term in exposure
        if term not in tangled
    }
    if not in_tangle & set(names):
        return counted, None

    order, shared = sorted(tangled), sorted(transition for transition in made if tangled.intersection(made[transition]))
    values = pt.stack([terms[term] for term in order])
    values = pt.switch(values >= 0, values, np.nan)
    mixtures = np.array([[made[transition].get(term, 0.0) for term in order] for transition in shared]).reshape(
        -1, len(order)
    )
    counts, exposures = (
        np.array(each, dtype=float) for each in ([path.transitions[m] for m in shared], [exposure[t] for t in order])
    )
    return counted, (counts * pt.log((mixtures * values).sum(axis=1))).sum() - (exposures * values).sum()


def panel_likelihood(chain: MarkovChain, panel: PanelData) -> pt.TensorVariable:
    """The log-likelihood by transition matrices (Kalbfleisch and Lawless 1985), in the rates that can have acted."""
    terms, table, factors, layout = _panel_plan(chain, panel)
    expressions = [chain.process.terms.expressions[term] for term in terms]
    return apply_kernel(panel_kernel, 1, expressions, table, factors, layout)[0]


def panel_pointwise(chain: MarkovChain, panel: PanelData, terms: Array) -> Array:
    """The log-likelihood of each gap, for each row of values of the chain's terms."""
    used, table, factors, layout = _panel_plan(chain, panel)
    plan = table, np.array(factors, dtype=float), np.array(layout, dtype=np.int64)
    return np.asarray(panel_kernel.pointwise(np.ascontiguousarray(terms[:, used], dtype=float), *plan))


def _panel_plan(chain: MarkovChain, panel: PanelData) -> tuple[list[int], NDArray[np.int32], list[float], list[int]]:
    """The terms that the kernel takes, and then its table, factors and layout."""
    n = chain.process.space.size
    reached = possible_gaps(chain, panel.exact)[0][np.unique(panel.before)].any(axis=0)
    reached[list(panel.exact - set(panel.before.tolist()))] = False
    edges = [edge for edge in chain.process.space.edges if reached[edge.source]]
    column = {term: i for i, term in enumerate(dict.fromkeys([0, *(edge.rate.term for edge in edges)]))}
    # A unit cannot come back from an absorbing state, so its next row shows that it has not entered one.
    recorded = panel.exact & {edge.source for edge in chain.process.space.edges}
    transitions = [(e.source, n if e.target in recorded else e.target, column[e.rate.term], e.target) for e in edges]
    entered = possible_gaps(chain, panel.exact)[1][panel.before, panel.after]
    entered &= panel.again | (panel.before != panel.after)
    gaps: NDArray[np.generic] = np.stack([panel.before, panel.after, entered, np.zeros_like(entered)], axis=1)
    return (
        list(column),
        np.concatenate([np.reshape(transitions, (-1, 4)), gaps]).astype(np.int32),
        [*(edge.rate.factor for edge in edges), *panel.length, *panel.weight],
        [n + bool(recorded), len(edges)],
    )
