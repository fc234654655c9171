"""Steady-state probabilities of a large chain, as expressions around `stationary_kernel`."""

from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from relmodels._backend.kernel_op import apply_kernel
from relmodels.ctmc import stationary_kernel
from relmodels.ctmc.state_space import StateSpace
from relmodels.ctmc.terms import Grouping, Reward, Terms

MAX_BAND = 60_000_000  # numbers held by one elimination
MAX_SWEEPS = 20_000

_USUAL_SWEEPS = 100
_SECONDS_A_TRANSITION = 4e-9


def seconds(space: StateSpace) -> float:
    """The cost of one draw, if the sweeps settle as they usually do."""
    return _USUAL_SWEEPS * _SECONDS_A_TRANSITION * (len(space.edges) + space.size)


def means(space: StateSpace, terms: Terms, rewards: Sequence[Reward]) -> list[pt.TensorVariable]:
    """The steady-state mean of each reward."""
    grouping = Grouping(space.size, rewards)
    return grouping.means(probabilities(space, terms, grouping.of_state), terms)


def probabilities(space: StateSpace, terms: Terms, groups: Sequence[int]) -> pt.TensorVariable:
    """The steady-state probability of each group, given each state's."""
    n, n_groups = space.size, max(groups) + 1
    column = {term: i for i, term in enumerate(dict.fromkeys([0, *(edge.rate.term for edge in space.edges)]))}
    edges = np.array([(e.source, e.target, column[e.rate.term]) for e in space.edges], dtype=np.int32)
    order = reverse_cuthill_mckee(coo_array((np.ones(len(edges)), edges[:, :2].T), shape=(n, n)).tocsr())
    order = order if np.argmin(order) < n / 2 else order[::-1]  # sweeps run away from the first state
    place = np.argsort(order)
    edges[:, :2] = place[edges[:, :2]]
    by_source, width = np.argsort(edges[:, 0], kind="stable"), int(np.abs(edges[:, 0] - edges[:, 1]).max())
    fits = n * (2 * width + 1) <= MAX_BAND
    sweeps = min(n * width**2 // (10 * (len(edges) + n)), MAX_SWEEPS) if fits else MAX_SWEEPS
    return apply_kernel(
        stationary_kernel,
        n_groups,
        [terms.expressions[term] for term in column],
        edges[by_source],
        [space.edges[k].rate.factor for k in by_source],
        [n_groups, place[0], width, sweeps, fits, *np.array(groups)[order]],
    )
