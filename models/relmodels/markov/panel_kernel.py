"""The compiled log-likelihood of panel data, and its gradient.

With L the fastest rate out of a state, a gap t holds L t expected jumps of the uniformised chain. That is split into
whole strides and a rest. The rest is a Poisson-weighted sum of the jump matrix's powers, and the strides are a
product of repeated squares of one stride's matrix. All gaps share those matrices, so a gap costs a few dozen
multiplications, and only the logarithm of its length more. Nothing is subtracted, so rare transitions keep their
accuracy.

`table` has a row for each transition (source, target, term, the state that it enters) and then one for each gap (state
before, state after, 1 if that was entered just then, 0). A transition's target differs from the state that it enters
where such entries are always recorded: between two rows it then leads to a last state that stands for "not what was
seen". `factors` has each transition's factor, each gap's length, and each gap's weight. `layout` is the states and the
transitions.
"""

import math

import numpy as np
from numpy.typing import NDArray

from relmodels._backend.jit import fused, kernel

type Floats = NDArray[np.float64]
type Ints = NDArray[np.int64]
type Table = NDArray[np.int32]

_STRIDE = 4.0  # expected jumps
_TERMS = 32  # of the Poisson sum over one stride, beyond the transitions that it takes to reach the furthest state
_MOST_JUMPS = 1e17
_RECIPROCALS = 1 / np.maximum(np.arange(256), 1)


@fused
def _fill_poisson(weights: Floats, mean: float, n_states: int) -> int:
    """Poisson probabilities, as far as they matter, and how many that is."""
    weight = weights[0] = math.exp(-mean)
    for k in range(1, len(weights)):
        weight = weights[k] = weight * (mean * _RECIPROCALS[k])
        if k >= n_states and weight <= 1e-16 * weights[n_states - 1]:
            return k
    return len(weights)


@fused
def _powers(transitions: Table, jump: Floats, stay: Floats) -> Floats:
    """The powers of the jump matrix, along the last axis."""
    n = len(stay)
    powers = np.zeros((n, n, _TERMS + n))
    for i in range(n):
        powers[i, i, 0] = 1.0
        for k in range(1, powers.shape[2]):
            for j in range(n):
                powers[i, j, k] = powers[i, j, k - 1] * stay[j]
            for m in range(len(transitions)):
                powers[i, transitions[m, 1], k] += powers[i, transitions[m, 0], k - 1] * jump[m]
    return powers


@fused
def _powers_adjoint(transitions: Table, jump: Floats, stay: Floats, powers: Floats, seed: Floats) -> Floats:
    """The derivative in each jump probability, whose complement is in `stay`. It uses `seed` up."""
    n, gradients = len(stay), np.zeros(len(transitions))
    for i in range(n):
        for k in range(powers.shape[2] - 1, 0, -1):
            for j in range(n):
                seed[i, j, k - 1] += seed[i, j, k] * stay[j]
            for m in range(len(transitions)):
                source, target = transitions[m, 0], transitions[m, 1]
                seed[i, source, k - 1] += seed[i, target, k] * jump[m]
                gradients[m] += powers[i, source, k - 1] * (seed[i, target, k] - seed[i, source, k])
    return gradients


@fused
def _strides(powers: Floats, weights: Floats, n_squares: int) -> Floats:
    """The transition matrix of 1, 2, 4, ... strides. Rows are divided by their sums so rounding cannot build up."""
    n = len(powers)
    squares = np.zeros((n_squares, n, n))
    for b in range(n_squares):
        for i in range(n):
            total = 0.0
            for j in range(n):
                value = 0.0
                for k in range(n if b else len(weights)):
                    value += squares[b - 1, i, k] * squares[b - 1, k, j] if b else weights[k] * powers[i, j, k]
                squares[b, i, j] = value
                total += value
            for j in range(n):
                squares[b, i, j] /= total
    return squares


@fused
def _strides_adjoint(squares: Floats, weights: Floats, seed: Floats, powers_seed: Floats) -> None:
    n = squares.shape[1]
    for b in range(len(squares) - 1, -1, -1):
        for i in range(n):
            mean = 0.0
            for j in range(n):
                mean += seed[b, i, j] * squares[b, i, j]
            for j in range(n):
                gradient = seed[b, i, j] - mean
                for k in range(n if b else len(weights)):
                    if b:
                        seed[b - 1, i, k] += gradient * squares[b - 1, k, j]
                        seed[b - 1, k, j] += gradient * squares[b - 1, i, k]
                    else:
                        powers_seed[i, j, k] += gradient * weights[k]


@fused
def _through_strides(squares: Floats, strides: int, vectors: Floats, bits: Ints) -> int:
    """Carry `vectors[0]` back through the strides, keeping each step and its square. Gives the number of steps."""
    n, steps, bit = vectors.shape[1], 0, 0
    while strides:
        if strides & 1:
            for i in range(n):
                value = 0.0
                for j in range(n):
                    value += squares[bit, i, j] * vectors[steps, j]
                vectors[steps + 1, i] = value
            bits[steps] = bit
            steps += 1
        strides, bit = strides >> 1, bit + 1
    return steps


@fused
def _through_strides_adjoint(
    squares: Floats, vectors: Floats, bits: Ints, steps: int, gradients: Floats, seed: Floats
) -> None:
    """Take `gradients[steps]`, the derivative in the last of `vectors`, to `gradients[0]` and the squares' `seed`."""
    n = vectors.shape[1]
    for step in range(steps - 1, -1, -1):
        for j in range(n):
            value = 0.0
            for i in range(n):
                value += gradients[step + 1, i] * squares[bits[step], i, j]
                seed[bits[step], i, j] += gradients[step + 1, i] * vectors[step, j]
            gradients[step, j] = value


@fused
def _solve(terms: Floats, table: Table, factors: Floats, layout: Ints, gradients: Floats, of_gaps: Floats) -> float:
    """The log-likelihood. Its derivative in each term is added to `gradients`, and each gap's own is put in `of_gaps`.

    Either may be empty.
    """
    n, n_transitions = layout[0], layout[1]
    transitions, gaps, n_gaps = table[:n_transitions], table[n_transitions:], len(table) - n_transitions
    jump, stay, entering, fastest, longest = np.empty(n_transitions), np.zeros(n), np.zeros((n, n)), 1e-300, 0.0
    for m in range(n_transitions):
        jump[m] = factors[m] * terms[transitions[m, 2]]
        if not jump[m] >= 0:
            return math.nan
        stay[transitions[m, 0]] += jump[m]
        entering[transitions[m, 3], transitions[m, 0]] += jump[m]
        fastest = max(fastest, stay[transitions[m, 0]])
    for g in range(n_gaps):
        longest = max(longest, factors[n_transitions + g])
    if not fastest * longest < _MOST_JUMPS:
        return math.nan
    for m in range(n_transitions):
        jump[m] /= fastest
    for i in range(n):
        stay[i] = max(0.0, 1 - stay[i] / fastest)

    powers = _powers(transitions, jump, stay)
    stride_weights, weights = np.zeros(powers.shape[2]), np.zeros(powers.shape[2])
    _fill_poisson(stride_weights, _STRIDE, n)
    squares = _strides(powers, stride_weights, int(math.log2(1 + fastest * longest / _STRIDE)) + 1)
    powers_seed, squares_seed, entering_seed = np.zeros(powers.shape), np.zeros(squares.shape), np.zeros((n, n))
    vectors, vector_gradients = np.zeros((len(squares) + 1, n)), np.zeros((len(squares) + 1, n))
    bits, row, total = np.zeros(len(squares), np.int64), np.zeros(n), 0.0

    for g in range(n_gaps):
        before, after, entered = gaps[g, 0], gaps[g, 1], gaps[g, 2]
        jumps, weight = fastest * factors[n_transitions + g], factors[n_transitions + n_gaps + g]
        strides = int(jumps / _STRIDE)
        count = _fill_poisson(weights, jumps - _STRIDE * strides, n)
        for j in range(n):
            vectors[0, j] = entering[after, j] if entered else 1.0 * (j == after)
        steps, probability = _through_strides(squares, strides, vectors, bits), 0.0
        for j in range(n):
            row[j] = 0.0
            if steps or vectors[0, j] > 0:
                value = 0.0
                for k in range(count):
                    value += weights[k] * powers[before, j, k]
                row[j] = value
                probability += value * vectors[steps, j]
        total += weight * math.log(probability)
        if len(of_gaps):
            of_gaps[g] = math.log(probability)
        if not len(gradients):
            continue
        for j in range(n):
            vector_gradients[steps, j] = weight / probability * row[j]
            if vectors[steps, j] > 0:
                gradient = weight / probability * vectors[steps, j]
                for k in range(count):
                    powers_seed[before, j, k] += gradient * weights[k]
        _through_strides_adjoint(squares, vectors, bits, steps, vector_gradients, squares_seed)
        if entered:
            for j in range(n):
                entering_seed[after, j] += vector_gradients[0, j]

    if len(gradients):
        _strides_adjoint(squares, stride_weights, squares_seed, powers_seed)
        jump_gradients = _powers_adjoint(transitions, jump, stay, powers, powers_seed)
        for m in range(n_transitions):
            gradients[transitions[m, 2]] += factors[m] * (
                jump_gradients[m] / fastest + entering_seed[transitions[m, 3], transitions[m, 0]]
            )
    return total


@kernel
def forward(terms: Floats, table: Table, factors: Floats, layout: Ints) -> Floats:
    """The log-likelihood for each row of `terms`; NaN for a rate that is negative or out of reach."""
    totals = np.empty((len(terms), 1))
    for draw in range(len(terms)):
        totals[draw, 0] = _solve(terms[draw], table, factors, layout, np.empty(0), np.empty(0))
    return totals


@kernel
def pointwise(terms: Floats, table: Table, factors: Floats, layout: Ints) -> Floats:
    """The log-likelihood of each gap, for each row of `terms`."""
    found = np.full((len(terms), len(table) - layout[1]), np.nan)
    for draw in range(len(terms)):
        _solve(terms[draw], table, factors, layout, np.empty(0), found[draw])
    return found


@kernel
def adjoint(terms: Floats, cotangent: Floats, table: Table, factors: Floats, layout: Ints) -> Floats:
    """`cotangent` times the derivative of `forward` in each term."""
    gradients = np.zeros(terms.shape)
    for draw in range(len(terms)):
        total = _solve(terms[draw], table, factors, layout, gradients[draw], np.empty(0))
        for term in range(terms.shape[1]):
            gradients[draw, term] *= math.nan if math.isnan(total) else cotangent[draw, 0]
    return gradients
