"""Measures at a time t, or averaged up to it, as expressions around `transient_kernel`."""

import numpy as np
import pytensor.tensor as pt

from relmodels.engines.kernel_op import apply_kernel
from relmodels.engines.markov import transient_kernel
from relmodels.engines.markov.state_space import StateSpace
from relmodels.engines.markov.terms import Grouping, Reward, Terms
from relmodels.measures import Graph


def expected_reward(
    space: StateSpace, terms: Terms, reward: Reward, t: pt.TensorVariable, *, average: bool = False
) -> Graph:
    """The mean of a reward at time `t`, or over the time up to it.

    Rates are multiplied by `t` and the kernel solves for time 1, so a sequence of times is just a larger batch.
    """
    column = {term: i for i, term in enumerate(dict.fromkeys([0, *(edge.rate.term for edge in space.edges)]))}
    grouping = Grouping(space.size, [reward])
    probabilities = apply_kernel(
        transient_kernel,
        grouping.size,
        [terms.expressions[term] * t for term in column],
        np.array([(e.source, e.target, column[e.rate.term]) for e in space.edges], dtype=np.int32).reshape(-1, 3),
        [edge.rate.factor for edge in space.edges],
        [average, grouping.size, *grouping.of_state],
    )
    return Graph(grouping.means(probabilities, terms)[0], cost=_seconds(space))


def _seconds(space: StateSpace) -> float:
    """The cost of one draw by shift-and-square, at a typical 20 squarings."""
    n = space.size
    return 5e-6 + 1e-9 * (min(n, 135) + 16) * (len(space.edges) + n) * (25 + n / 4) + 1e-9 * n**3
