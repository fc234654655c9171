"""The compiled solver for state probabilities at time 1, or averaged up to time 1, and its adjoint.

Both methods here sum only numbers that are not negative, so small probabilities keep their relative accuracy, and
repeated eigenvalues are no special case.

- Uniformisation: a Poisson-weighted sum of steps of the jump matrix. Its cost grows with the fastest rate.
- Shift-and-square: that same sum for a time so short that half a jump is expected, from every state; then the matrix
  is squared until the time is 1, with each row divided by its sum so that rounding cannot build up. Its cost grows
  with the cube of the states but only with the logarithm of the fastest rate, so stiffness does no harm.

Each draw takes the one that is estimated to be cheaper. Everything that the kernels call is in this file, because
numba's cache notices changes to no other.
"""

import math

import numba
import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Ints = NDArray[np.int64]
type Edges = NDArray[np.int32]  # rows of source, target, term

MAX_DENSE_STATES = 2_500  # the adjoint keeps one matrix for each squaring
MAX_JUMPS = 2e6  # each jump rounds by 2e-16, so this keeps uniformisation within 1e-9

# numba compiles a function again for each literal that it is given, so literals are passed as NumPy scalars below.

_COLUMNS = 64  # starting states that are carried through the sum together
_SEGMENT = 256  # steps between the adjoint's checkpoints
_OUT_OF_REACH = -1

_kernel = numba.njit(error_model="numpy", cache=True, nogil=True)
_helper = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)


@_helper
def _n_steps(mean: float, n_states: int) -> int:
    """Terms of the Poisson sum: enough to reach the furthest state and converge, or for the weight to underflow."""
    spread = math.sqrt(mean)
    return int(mean + 9 * spread + 10 + min(n_states - 1, 135 + 30 * spread))


@_helper
def _weights(mean: float, n_states: int, average: bool) -> Floats:
    """Poisson probabilities of each number of jumps; for an average over time, those of more jumps than that."""
    weights, mode = np.empty(_n_steps(mean, n_states) + 1), int(mean)
    weights[mode] = 1.0
    for k in range(mode + 1, len(weights)):
        weights[k] = weights[k - 1] * mean / k
    for k in range(mode, 0, -1):
        weights[k - 1] = weights[k] * k / mean
    beyond, total = 0.0, 0.0
    for k in range(len(weights) - 1, -1, -1):
        if average:
            weights[k], beyond = beyond, beyond + weights[k]
        total += weights[k]
    for k in range(len(weights)):
        weights[k] /= total
    return weights


@_helper
def _prepare(terms: Floats, edges: Edges, factors: Floats, n: int) -> tuple[int, float, float, Floats, Floats]:
    """The squarings, the expected jumps before them, the jump probability of a unit rate, and the jump matrix."""
    jump, stay, fastest, valid = np.empty(len(edges)), np.zeros(n), 0.5, True
    for k in range(len(edges)):
        jump[k] = factors[k] * terms[edges[k, 2]]
        stay[edges[k, 0]] += jump[k]
        fastest = max(fastest, stay[edges[k, 0]])
        valid = valid and jump[k] >= 0
    if not (valid and fastest < 1e300):
        return _OUT_OF_REACH, 0.0, 0.0, jump, stay

    squarings, mean = math.ceil(math.log2(2 * fastest)), 0.5
    step = len(edges) + n
    dense_cost = _n_steps(0.5, n) * step * (1 + n / 8) + squarings * (50 + n**3 / 40)
    if fastest <= MAX_JUMPS and (n > MAX_DENSE_STATES or _n_steps(fastest, n) * step <= dense_cost):
        squarings, mean = 0, fastest
    elif n > MAX_DENSE_STATES:
        return _OUT_OF_REACH, 0.0, 0.0, jump, stay

    scale = 0.5**squarings / mean
    for k in range(len(edges)):
        jump[k] *= scale
    for state in range(n):
        stay[state] = max(0.0, 1 - stay[state] * scale)
    return squarings, mean, scale, jump, stay


@_helper
def _advance(edges: Edges, jump: Floats, stay: Floats, start: int, before: Floats, after: Floats) -> None:
    """One jump of each column. With `start` 1 the edges run backwards, which applies the transpose."""
    for state in range(len(stay)):
        for column in range(before.shape[1]):
            after[state, column] = stay[state] * before[state, column]
    for k in range(len(edges)):
        source, target, probability = edges[k, start], edges[k, 1 - start], jump[k]
        for column in range(before.shape[1]):
            after[target, column] += probability * before[source, column]


@_helper
def _add_scaled(total: Floats, weight: float, part: Floats) -> None:
    flat_total, flat_part = total.reshape(total.size), part.reshape(part.size)
    for i in range(len(flat_total)):
        flat_total[i] += weight * flat_part[i]


@_helper
def _starts(n: int, first: int, count: int) -> Floats:
    block = np.zeros((n, count))
    for column in range(count):
        block[first + column, column] = 1.0
    return block


@_helper
def _series(edges: Edges, jump: Floats, stay: Floats, weights: Floats, n_rows: int) -> Floats:
    """The first `n_rows` rows of the weighted sum of the jump matrix's powers."""
    n = len(stay)
    rows = np.empty((n_rows, n))
    for first in range(0, n_rows, _COLUMNS):
        power = _starts(n, first, min(_COLUMNS, n_rows - first))
        total, spare = np.zeros(power.shape), np.zeros(power.shape)
        for weight in weights:
            _add_scaled(total, weight, power)
            _advance(edges, jump, stay, np.int64(0), power, spare)
            power, spare = spare, power
        for column in range(power.shape[1]):
            for state in range(n):
                rows[first + column, state] = total[state, column]
    _normalise(rows)
    return rows


@_helper
def _series_adjoint(edges: Edges, jump: Floats, stay: Floats, weights: Floats, seed: Floats, slopes: Floats) -> None:
    """Add to `slopes` the derivative of `_series` in each jump probability, times `seed`."""
    n, n_segments = len(stay), (len(weights) - 1) // _SEGMENT + 1
    for first in range(0, len(seed), _COLUMNS):
        count = min(_COLUMNS, len(seed) - first)
        powers = np.zeros((min(_SEGMENT, len(weights)) + 1, n, count))
        checkpoints = np.zeros((n_segments, n, count))
        _add_scaled(checkpoints[0], 1.0, _starts(n, first, count))
        for segment in range(n_segments - 1):
            _fill_powers(edges, jump, stay, checkpoints[segment], powers)
            _add_scaled(checkpoints[segment + 1], 1.0, powers[_SEGMENT])

        block, later, spare = np.zeros((n, count)), np.zeros((n, count)), np.zeros((n, count))
        for column in range(count):
            for state in range(n):
                block[state, column] = seed[first + column, state]
        for step in range(len(weights) - 1, -1, -1):
            if step == len(weights) - 1 or step % _SEGMENT == _SEGMENT - 1:
                _fill_powers(edges, jump, stay, checkpoints[step // _SEGMENT], powers)
            power = powers[step % _SEGMENT]
            for k in range(len(edges)):
                source, target, slope = edges[k, 0], edges[k, 1], 0.0
                for column in range(count):
                    slope += power[source, column] * (later[target, column] - later[source, column])
                slopes[k] += slope
            _advance(edges, jump, stay, np.int64(1), later, spare)
            later, spare = spare, later
            _add_scaled(later, weights[step], block)


@_helper
def _fill_powers(edges: Edges, jump: Floats, stay: Floats, start: Floats, powers: Floats) -> None:
    powers[0].fill(0.0)
    _add_scaled(powers[0], 1.0, start)
    for k in range(1, len(powers)):
        _advance(edges, jump, stay, np.int64(0), powers[k - 1], powers[k])


@_helper
def _normalise(rows: Floats) -> None:
    for row in range(rows.shape[0]):
        total = 0.0
        for column in range(rows.shape[1]):
            total += rows[row, column]
        for column in range(rows.shape[1]):
            rows[row, column] /= total


@_helper
def _normalise_adjoint(rows: Floats, seed: Floats) -> None:
    """Take each row's mean out of `seed`: first the likeliest state's entry, exactly, so that little can cancel."""
    for row in range(rows.shape[0]):
        likeliest, mean = 0, 0.0
        for column in range(rows.shape[1]):
            if rows[row, column] > rows[row, likeliest]:
                likeliest = column
        offset = seed[row, likeliest]
        for column in range(rows.shape[1]):
            seed[row, column] -= offset
            mean += seed[row, column] * rows[row, column]
        for column in range(rows.shape[1]):
            seed[row, column] -= mean


@_helper
def _double_time(vector: Floats, matrix: Floats, average: bool) -> Floats:
    """The first state's row at twice the time. An average is the mean of its two halves."""
    doubled = np.dot(vector, matrix)
    if average:
        _add_scaled(doubled, 1.0, vector)
    _normalise(doubled)
    return doubled


@_helper
def _square(matrix: Floats) -> Floats:
    squared = np.dot(matrix, matrix)
    _normalise(squared)
    return squared


@_kernel
def forward(terms: Floats, edges: Edges, factors: Floats, layout: Ints) -> Floats:
    """The probability of each group of states, for each row of `terms`; NaN for a negative rate or out of reach.

    `layout` is 1 for an average over time or else 0, the number of groups, and then each state's group.
    """
    average, groups = layout[0] == 1, layout[2:]
    n, one = len(groups), np.int64(1)
    probabilities = np.zeros((len(terms), layout[1]))
    for draw in range(len(terms)):
        squarings, mean, _, jump, stay = _prepare(terms[draw], edges, factors, n)
        if squarings == _OUT_OF_REACH:
            probabilities[draw].fill(np.nan)
            continue
        vector = _series(edges, jump, stay, _weights(mean, n, average), one)
        if squarings:
            matrix = _series(edges, jump, stay, _weights(mean, n, np.bool_(False)), n)
            for k in range(squarings):
                if k:
                    matrix = _square(matrix)
                vector = _double_time(vector, matrix, average)
        for state in range(n):
            probabilities[draw, groups[state]] += vector[0, state]
    _normalise(probabilities)
    return probabilities


@_kernel
def adjoint(terms: Floats, cotangent: Floats, edges: Edges, factors: Floats, layout: Ints) -> Floats:
    """`cotangent` times the derivative of `forward` in each term."""
    average, groups = layout[0] == 1, layout[2:]
    n, one = len(groups), np.int64(1)
    moved = 0.5 if average else 1.0  # the part of the vector that goes through the matrix when the time doubles
    slopes = np.zeros(terms.shape)
    for draw in range(len(terms)):
        squarings, mean, scale, jump, stay = _prepare(terms[draw], edges, factors, n)
        if squarings == _OUT_OF_REACH:
            slopes[draw].fill(np.nan)
            continue
        weights, matrix_weights = _weights(mean, n, average), _weights(mean, n, np.bool_(False))
        vectors = [_series(edges, jump, stay, weights, one)]
        matrices = [_series(edges, jump, stay, matrix_weights, n if squarings else 0)]
        for k in range(squarings):
            if k:
                matrices.append(_square(matrices[-1]))
            vectors.append(_double_time(vectors[-1], matrices[-1], average))

        seed, matrix_seed = np.empty((1, n)), np.zeros(matrices[0].shape)
        for state in range(n):
            seed[0, state] = cotangent[draw, groups[state]]
        _normalise_adjoint(vectors[-1], seed)
        for k in range(squarings - 1, -1, -1):
            transposed = matrices[k].T
            through_square = np.dot(matrix_seed, transposed)
            _add_scaled(through_square, 1.0, np.dot(transposed, matrix_seed))
            matrix_seed = through_square
            _add_scaled(matrix_seed, moved, np.dot(vectors[k].reshape(n, 1), seed))
            _normalise_adjoint(matrices[k], matrix_seed)
            earlier = np.zeros((1, n))
            _add_scaled(earlier, moved, np.dot(seed, transposed))
            _add_scaled(earlier, 1 - moved, seed)
            seed = earlier
            _normalise_adjoint(vectors[k], seed)

        jump_slopes = np.zeros(len(edges))
        _series_adjoint(edges, jump, stay, weights, seed, jump_slopes)
        _series_adjoint(edges, jump, stay, matrix_weights, matrix_seed, jump_slopes)
        for k in range(len(edges)):
            slopes[draw, edges[k, 2]] += jump_slopes[k] * scale * factors[k]
    return slopes
