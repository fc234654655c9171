"""A smaller BDD of the same function by sifting (Rudell 1993): each variable in turn moves to its best level.

A row of `nodes` is a node's variable, its two children, the next node of that variable, and how many edges lead to it.
A variable is numbered by its first level. `heads` has the first node of each, and then the first free row.
"""

from relmodels._backend.jit import inner, kernel
from relmodels.aliases import IndexTable, Ints
from relmodels.structure.bdd.store_kernel import mixed

_NEXT, _EDGES = 3, 4
_SIZE, _WORK = 0, 1  # in `totals`: the nodes in use, and the visits to nodes that are still allowed
_GROWTH = 1.2  # of the best size, past which a variable moves no further that way


@inner
def _linked(variable: int, low: int, high: int, nodes: IndexTable, heads: Ints, places: Ints, totals: Ints) -> int:
    """The node with those children, with one more edge to it. `places` is a hash table of the variable's nodes."""
    found = low
    if low != high:
        place = _place(low, high, nodes, places)
        found = places[place]
        if not found:
            found = places[place] = heads[-1]
            heads[-1] = nodes[found, _NEXT]
            nodes[found, 0], nodes[found, 1], nodes[found, 2] = variable, low, high
            nodes[found, _NEXT], heads[variable] = heads[variable], found
            nodes[low, _EDGES] += 1
            nodes[high, _EDGES] += 1
            totals[_SIZE] += 1
    nodes[found, _EDGES] += 1
    return found


@inner
def _place(low: int, high: int, nodes: IndexTable, places: Ints) -> int:
    place = mixed(0, low, high, len(places))
    while places[place] and (nodes[places[place], 1] != low or nodes[places[place], 2] != high):
        place = (place + 1) & (len(places) - 1)
    return place


@inner
def _swap(upper: int, lower: int, nodes: IndexTable, heads: Ints, space: Ints, totals: Ints) -> bool:
    """Exchange two neighbouring variables, if there is room. Each node keeps its function."""
    count, node = 0, heads[upper]
    while node:
        count, node = count + 1, nodes[node, _NEXT]
    if totals[_SIZE] + 2 * count > len(nodes):
        return False
    totals[_WORK] -= count + 1
    size = 4
    while size < 4 * count:
        size *= 2
    places = space[:size]
    for place in range(size):
        places[place] = 0

    node, moving, heads[upper] = heads[upper], 0, 0
    while node:
        low, high, following = nodes[node, 1], nodes[node, 2], nodes[node, _NEXT]
        if nodes[low, 0] == lower or nodes[high, 0] == lower:
            nodes[node, _NEXT], moving = moving, node
        else:
            nodes[node, _NEXT], heads[upper] = heads[upper], node
            places[_place(low, high, nodes, places)] = node
        node = following

    while moving:
        low, high, following = nodes[moving, 1], nodes[moving, 2], nodes[moving, _NEXT]
        for side in range(1, 3):
            of_low = nodes[low, side] if nodes[low, 0] == lower else low
            of_high = nodes[high, side] if nodes[high, 0] == lower else high
            nodes[moving, side] = _linked(upper, of_low, of_high, nodes, heads, places, totals)
        nodes[low, _EDGES] -= 1
        nodes[high, _EDGES] -= 1
        nodes[moving, 0], nodes[moving, _NEXT], heads[lower] = lower, heads[lower], moving
        moving = following

    node, heads[lower] = heads[lower], 0
    while node:
        following, owner = nodes[node, _NEXT], lower
        if not nodes[node, _EDGES]:
            nodes[nodes[node, 1], _EDGES] -= 1
            nodes[nodes[node, 2], _EDGES] -= 1
            totals[_SIZE] -= 1
            owner = len(heads) - 1
        nodes[node, _NEXT], heads[owner] = heads[owner], node
        totals[_WORK] -= 1
        node = following
    return True


@kernel
def sift(nodes: IndexTable, heads: Ints, order: Ints, turns: Ints, space: Ints, totals: Ints) -> None:
    """Move each of the variables in `turns`, in place. `order` has the variable of each level."""
    for variable in turns:
        if totals[_WORK] < 0:
            return
        level = 0
        while order[level] != variable:
            level += 1
        best, fewest = level, totals[_SIZE]
        for leg in range(3):  # to the bottom, to the top, and to the best level
            goal = len(order) - 1 if leg == 0 else 0 if leg == 1 else best
            while level != goal:
                step = 1 if goal > level else -1
                above = min(level, level + step)
                if not _swap(order[above], order[above + 1], nodes, heads, space, totals):
                    break
                order[above], order[above + 1] = order[above + 1], order[above]
                level += step
                if totals[_SIZE] < fewest:
                    best, fewest = level, totals[_SIZE]
                if (level - best) * step > 0 and totals[_SIZE] > _GROWTH * fewest:
                    break
