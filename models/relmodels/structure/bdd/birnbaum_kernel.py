"""Each level's Birnbaum importance as a value with derivatives. The plan is that of `probability_kernel`."""

import numpy as np

from relmodels._backend.jit import kernel
from relmodels.aliases import Array, IndexTable, Ints
from relmodels.structure.bdd.probability_kernel import HEAD, by_term, level_slopes

BY_COLUMNS = True


@kernel
def forward(terms: Array, table: IndexTable, factors: Array, layout: Ints) -> Array:
    slopes: Array = level_slopes(terms, table, layout)
    return slopes


@kernel
def adjoint(terms: Array, cotangents: Array, table: IndexTable, factors: Array, layout: Ints) -> Array:
    """The Hessian times the cotangents: both sweeps, each with its derivative in that direction."""
    half, slopes = len(terms) // 2, np.zeros(cotangents.shape)
    for draw in range(terms.shape[1]):
        values, reach = np.zeros((len(table), 2)), np.zeros((len(table), 2))
        values[layout[0], 0], reach[layout[2], 0] = 1.0, 1.0
        for node in range(2, len(table)):
            level, low, high = table[node, 0], table[node, 1], table[node, 2]
            q, p = terms[layout[HEAD + level], draw], terms[layout[HEAD + level] + half, draw]
            moved = cotangents[level, draw] * (values[high, 0] - values[low, 0])
            values[node, 0] = q * values[high, 0] + p * values[low, 0]
            values[node, 1] = q * values[high, 1] + p * values[low, 1] + moved
        for node in range(len(table) - 1, 1, -1):
            level, low, high = table[node, 0], table[node, 1], table[node, 2]
            q, p = terms[layout[HEAD + level], draw], terms[layout[HEAD + level] + half, draw]
            here, change = reach[node, 0], reach[node, 1]
            slopes[level, draw] += change * (values[high, 0] - values[low, 0])
            slopes[level, draw] += here * (values[high, 1] - values[low, 1])
            reach[high, 0] += q * here
            reach[low, 0] += p * here
            reach[high, 1] += q * change + cotangents[level, draw] * here
            reach[low, 1] += p * change - cotangents[level, draw] * here
    return by_term(slopes, terms, layout)
