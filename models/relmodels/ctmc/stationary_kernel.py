"""The compiled steady-state solver for chains that are too interlinked for a tape, and its adjoint.

The weights of the states, relative to a likely one (the root), solve a linear system. Two methods serve, and neither
subtracts, so small probabilities keep their relative accuracy.

- Gauss-Seidel sweeps, summing their corrections. The least and greatest ratio of one correction to the last bound all
  that is still to come (Collatz 1942, Wielandt 1950), so it stops on a proof and never on a mere lull.
- Grassmann, Taksar and Heyman's elimination within a band, once the sweeps have cost as much as that would.

`edges` has rows of source, target and term, in order of source, with the states numbered to keep the band narrow.
`layout` is the number of groups, the first state, the band's half-width, the most sweeps, 1 if the band fits in
memory, and then each state's group.
"""

import math

import numpy as np
from numpy.typing import NDArray

from relmodels._backend.jit import helper, kernel

type Floats = NDArray[np.float64]
type Ints = NDArray[np.int64]
type Edges = NDArray[np.int32]

HEAD = 5  # entries of the layout before the groups

_LAZY = 0.1  # of each correction is carried over, so that a periodic chain's ratios settle too
_RESTART = 1e-200  # of the fastest rate. Every state returns to the root at this rate, as in `steady_state`.
_NEGLIGIBLE = 1e-170  # a probability that the restart may account for


@helper
def _sweep(
    edges: Edges, first: Ints, rates: Floats, leaving: Floats, root: int, carried: Floats, found: Floats, rewards: bool
) -> None:
    """One correction, into `found`, from what is `carried` over from the last; which it replaces with its own."""
    n = len(leaving)
    if rewards:  # what is earned until the root is reached: each state draws on its targets
        for i in range(n):
            total = carried[i]
            for k in range(first[i], first[i + 1]):
                total += rates[k] * found[edges[k, 1]] if edges[k, 1] < i else 0.0
            found[i] = total / leaving[i] if i != root else 0.0
        for i in range(n):
            carried[i] = 0.0
            for k in range(first[i], first[i + 1]):
                carried[i] += rates[k] * found[edges[k, 1]] if edges[k, 1] > i else 0.0
    else:
        for i in range(n):
            found[i] = carried[i] / leaving[i] if i != root else 0.0
            carried[i] = 0.0
            for k in range(first[i], first[i + 1]):
                carried[edges[k, 1]] += rates[k] * found[i]


@helper
def _iterate(
    edges: Edges, first: Ints, rates: Floats, leaving: Floats, root: int, source: Floats, rewards: bool, most: int
) -> Floats:
    """The solution, or nothing if `most` sweeps do not prove it."""
    n = len(leaving)
    carried, before = source.copy(), source.copy()
    found, last, total = np.zeros(n), np.zeros(n), np.zeros(n)
    for sweep in range(most):
        _sweep(edges, first, rates, leaving, root, carried, found, rewards)
        low, high, largest = 1.0, 0.0, 0.0
        for i in range(n):
            carried[i] = before[i] = (1 - _LAZY) * carried[i] + _LAZY * before[i]
            total[i] += (1 - _LAZY) * found[i]
            if found[i] > 1e-280:
                ratio = found[i] / last[i]
                low, high, largest = min(low, ratio), max(high, ratio), max(largest, found[i] / total[i])
            last[i] = found[i]
        if sweep and high < 1:
            low = min(low, high)
            error = largest * (high / (1 - high) - low / (1 - low))
            rounding = largest * 4e-16 / (1 - high) ** 2
            if error <= max(1e-14, 4 * rounding) and rounding < 1e-12:
                for i in range(n):
                    total[i] += (1 - _LAZY) * found[i] * (high / (1 - high) + low / (1 - low)) / 2
                return total
    return np.zeros(0)


@helper
def _factorise(edges: Edges, rates: Floats, n: int, root: int, width: int, restart: float) -> Floats:
    """Row i has the transitions from i to j at column j - i + width, and its total rate out at column `width`."""
    band, leak = np.zeros((n, 2 * width + 1)), np.full(n, restart)
    for k in range(len(edges)):
        source, target = edges[k, 0], edges[k, 1]
        if target == root:
            leak[source] += rates[k]
        elif source != root:
            band[source, target - source + width] += rates[k]
    for pivot in range(n):
        reach, total = min(width, n - 1 - pivot), leak[pivot]
        onward = band[pivot, width + 1 : width + 1 + reach]
        for j in range(reach):
            total += onward[j]
        band[pivot, width] = total
        for step in range(1, reach + 1):
            share = band[pivot + step, width - step] / total
            if share:
                row = band[pivot + step, width - step + 1 : width - step + 1 + reach]
                for j in range(reach):
                    row[j] += share * onward[j]
                leak[pivot + step] += share * leak[pivot]
    return band


@helper
def _substitute(band: Floats, root: int, source: Floats, rewards: bool) -> Floats:
    n, width, values = len(band), band.shape[1] // 2, source.copy()
    values[root] = 0.0
    for i in range(n):
        share = values[i] / band[i, width]
        for step in range(1, min(width, n - 1 - i) + 1):
            values[i + step] += share * (band[i + step, width - step] if rewards else band[i, width + step])
    for i in range(n - 1, -1, -1):
        for step in range(1, min(width, n - 1 - i) + 1):
            values[i] += values[i + step] * (band[i, width + step] if rewards else band[i + step, width - step])
        values[i] /= band[i, width]
    return values


@helper
def _likely_root(edges: Edges, first: Ints, rates: Floats, leaving: Floats, start: int) -> int:
    """The state that a few sweeps find busiest, if every state can reach it; and otherwise the first."""
    n = len(leaving)
    carried, found, reaches = np.ones(n), np.zeros(n), np.zeros(n, np.bool_)
    for i in range(n):
        if leaving[i] == 0:
            return start
    for _ in range(20):
        _sweep(edges, first, rates, leaving, np.int64(-1), carried, found, np.bool_(False))
    root = 0
    for i in range(n):
        root = i if found[i] * leaving[i] > found[root] * leaving[root] else root
    reaches[root], count, grown = True, 1, True
    while grown:
        grown = False
        for step in range(2 * len(edges)):
            k = step if step < len(edges) else 2 * len(edges) - 1 - step
            if rates[k] > 0 and reaches[edges[k, 1]] and not reaches[edges[k, 0]]:
                reaches[edges[k, 0]], count, grown = True, count + 1, True
    return root if count == n else start


@helper
def _solve(terms: Floats, edges: Edges, factors: Floats, layout: Ints, seed: Floats, result: Floats) -> bool:
    """Into `result` the groups' probabilities, or with a `seed` for them, the derivative in each term."""
    groups, n = layout[HEAD:], len(layout) - HEAD
    rates, leaving, first, fastest = np.empty(len(edges)), np.zeros(n), np.zeros(n + 1, np.int64), 1e-100
    for k in range(len(edges)):
        rates[k] = factors[k] * terms[edges[k, 2]]
        if not 0 <= rates[k] < math.inf:
            return False
        leaving[edges[k, 0]] += rates[k]
        first[edges[k, 0] + 1] += 1
        fastest = max(fastest, rates[k])
    for i in range(n):
        first[i + 1] += first[i]
        leaving[i] /= fastest
    for k in range(len(edges)):
        rates[k] /= fastest
    root, band = _likely_root(edges, first, rates, leaving, layout[1]), np.zeros((0, 0))

    # The weights; then for a derivative the time until the root, and what is gained and lost on the way.
    solved, probabilities, mass, mean, likeliest = np.zeros((4, n)), np.zeros(layout[0]), 0.0, 0.0, 0
    for part in range(4 if len(seed) else 1):
        source, needed = np.zeros(n), part < 2
        if part == 0:
            for k in range(first[root], first[root + 1]):
                source[edges[k, 1]] += rates[k]
        else:
            for i in range(n):
                source[i] = 1.0 if part == 1 else max((seed[groups[i]] - seed[likeliest]) * (5 - 2 * part), 0.0)
                needed |= source[i] > 0
        if not needed:
            continue
        values = _iterate(edges, first, rates, leaving, root, source, part > 0, 0 if len(band) else layout[3])
        if not len(values):
            if not layout[4]:
                return False
            band = band if len(band) else _factorise(edges, rates, n, root, layout[2], _RESTART)
            values = _substitute(band, root, source, part > 0)
        for i in range(n):
            solved[part, i] = values[i] if i != root else 1.0 * (part == 0)
            mass += solved[0, i] if part == 0 else 0.0
            if part == 1 and values[i] * _NEGLIGIBLE > 1:
                return False  # rates of exactly 0 shut the chain away from its root
        for i in range(n if part == 0 else 0):
            probabilities[groups[i]] += solved[0, i] / mass
        for group in range(len(probabilities)):
            likeliest = group if probabilities[group] > probabilities[likeliest] else likeliest

    for group in range(len(probabilities)):
        if len(seed):
            mean += probabilities[group] * (seed[group] - seed[likeliest])
        else:
            result[group] = 0.0 if probabilities[group] < _NEGLIGIBLE else probabilities[group]
    for k in range(len(edges) if len(seed) else 0):
        i, j = edges[k, 0], edges[k, 1]
        change = (solved[2, j] - solved[2, i]) - (solved[3, j] - solved[3, i]) - mean * (solved[1, j] - solved[1, i])
        result[edges[k, 2]] += factors[k] / fastest * solved[0, i] / mass * change
    return True


@kernel
def forward(terms: Floats, edges: Edges, factors: Floats, layout: Ints) -> Floats:
    """The steady-state probability of each group of states, for each row of `terms`; NaN where there is none."""
    probabilities = np.zeros((len(terms), layout[0]))
    for draw in range(len(terms)):
        if not _solve(terms[draw], edges, factors, layout, np.zeros(0), probabilities[draw]):
            probabilities[draw].fill(np.nan)
    return probabilities


@kernel
def adjoint(terms: Floats, cotangent: Floats, edges: Edges, factors: Floats, layout: Ints) -> Floats:
    """`cotangent` times the derivative of `forward` in each term."""
    gradients = np.zeros(terms.shape)
    for draw in range(len(terms)):
        if not _solve(terms[draw], edges, factors, layout, cotangent[draw], gradients[draw]):
            gradients[draw].fill(np.nan)
    return gradients
