"""The order in which states are eliminated, chosen to create few new transitions."""

import heapq
from typing import NamedTuple

from relmodels.ctmc.state_space import StateSpace


class Pivot(NamedTuple):
    """A state, and the remaining states that lead to it and that it leads to when it is eliminated."""

    state: int
    sources: list[int]
    targets: list[int]


def pivots(space: StateSpace, most_work: int) -> list[Pivot] | None:
    """Every state but the first, taking at each turn the one with the least sources times targets (Markowitz 1957).

    Every state is taken to have a transition to the first, for the restart that `steady_state` adds. There is no order
    if this one would take more than `most_work` multiplications.
    """
    sources: list[set[int]] = [set() for _ in range(space.size)]
    targets: list[set[int]] = [{0} if state else set() for state in range(space.size)]
    for edge in space.edges:
        targets[edge.source].add(edge.target)
        sources[edge.target].add(edge.source)

    def work(state: int) -> int:
        return len(sources[state]) * len(targets[state])

    queue = [(work(state), -state) for state in range(1, space.size)]  # on a tie, the state found last goes first
    heapq.heapify(queue)
    order: dict[int, Pivot] = {}
    total = 0
    while queue:
        queued_work, state = heapq.heappop(queue)
        state = -state
        if state in order or queued_work != work(state):
            continue
        total += queued_work
        if total > most_work:
            return None
        order[state] = Pivot(state, sorted(sources[state]), sorted(targets[state]))
        for source in sources[state]:
            targets[source] |= targets[state]
            targets[source] -= {state, source}
        for target in targets[state] - {0}:
            sources[target] |= sources[state]
            sources[target] -= {state, target}
        for neighbour in (sources[state] | targets[state]) - {0}:
            heapq.heappush(queue, (work(neighbour), -neighbour))
    return list(order.values())
