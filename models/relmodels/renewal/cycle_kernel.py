"""The distribution of a cycle's length on a grid: an age at which a repair starts, plus that repair.

The layout is the number of nodes, that of ages, and the first node that may take a share. The terms are the ages, in
cells; the probability of each; and the repair's mass on each node. An age between nodes is shared among four by cubic
interpolation, which unlike linear sharing leaves no kink in the derivatives where an age crosses a node. Only one in
the first cell is shared linearly, which keeps the recursion stable when cycles are far shorter than a cell.
"""

from functools import partial

import numpy as np

from relmodels._backend.jit import helper, kernel
from relmodels.aliases import Array, IndexTable, Ints


@helper
def _sharing(age: float, k: int, first: int) -> tuple[int, float, float]:
    """The k-th of an age's four nodes, its share, and the derivative of that in the age."""
    if first == 0 and age < 1:
        return k, (1 - age, age, 0.0, 0.0)[k], (-1.0, 1.0, 0.0, 0.0)[k]
    base = max(int(age + 1e-9) - 1, first)
    share, gradient = 1.0, 0.0
    for other in range(4):
        if other != k:
            factor = (age - base - other) / (k - other)
            share, gradient = share * factor, gradient * factor + share / (k - other)
    return base + k, share, gradient


@helper
def _spread(terms: Array, n_nodes: int, n_ages: int, first: int) -> Array:
    masses = np.zeros(n_nodes + 4)
    for i in range(n_ages):
        for k in range(4 if terms[i] < n_nodes else 0):
            node, share, _ = _sharing(terms[i], k, first)
            masses[node] += terms[n_ages + i] * share * (first == 0 or abs(share) > 1e-11)
    return masses


@partial(kernel, fastmath={"reassoc"})
def forward(terms: Array, table: IndexTable, factors: Array, layout: Ints) -> Array:
    n_nodes, n_ages, first = layout[0], layout[1], layout[2]
    results = np.zeros((len(terms), n_nodes))
    for draw in range(len(terms)):
        masses, repair = _spread(terms[draw], n_nodes, n_ages, first), terms[draw, 2 * n_ages :]
        for node in range(n_nodes):
            mass, later = masses[node], results[draw, node:]
            for i in range(len(later) if mass != 0 else 0):
                later[i] += mass * repair[i]
    return results


@partial(kernel, fastmath={"reassoc"})
def adjoint(terms: Array, cotangents: Array, table: IndexTable, factors: Array, layout: Ints) -> Array:
    n_nodes, n_ages, first = layout[0], layout[1], layout[2]
    results = np.zeros(terms.shape)
    for draw in range(len(terms)):
        masses, repair = _spread(terms[draw], n_nodes, n_ages, first), terms[draw, 2 * n_ages :]
        in_masses, in_repair, known = np.zeros(n_nodes + 4), results[draw, 2 * n_ages :], np.zeros(n_nodes + 4)
        for i in range(n_ages):
            for k in range(4 if terms[draw, i] < n_nodes else 0):
                node, share, gradient = _sharing(terms[draw, i], k, first)
                if node < n_nodes and not known[node]:
                    mass, later, total = masses[node], cotangents[draw, node:], 0.0
                    for j in range(len(later)):
                        total += later[j] * repair[j]
                        in_repair[j] += later[j] * mass
                    in_masses[node], known[node] = total, 1
                results[draw, i] += in_masses[node] * terms[draw, n_ages + i] * gradient
                results[draw, n_ages + i] += in_masses[node] * share
    return results
