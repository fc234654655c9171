"""As much of a structure as a page can draw, with the riskiest branches open."""

import heapq
from collections.abc import Iterator, Mapping

from bayesrel.results.structure_record import DrawnNetwork, OutlineRow
from relmodels.structure.bdd.logic import Logic
from relmodels.structure.network import Network

_MOST_ROWS, _MOST_INPUTS, _DEEPEST = 40, 6, 7
_MOST_LINKS, _MOST_COLUMNS = 24, 7

type Path = tuple[str, ...]


def outline_of(logic: Logic, risks: Mapping[str, float], *, repeats_gates: bool) -> list[OutlineRow]:
    """`risks` has each event's share. Unless it `repeats_gates`, one that is used twice is opened once."""
    scores = {name: risks.get(name, 0.0) for name in logic.events}
    sizes = dict.fromkeys(logic.events, 1)
    for name, gate in logic.gates.items():
        scores[name] = max((scores[each] for each in gate.inputs), default=0.0)
        sizes[name] = min(1 + sum(sizes[each] for each in gate.inputs), _MOST_ROWS + 1)
    fits = sizes[logic.top] <= _MOST_ROWS
    shown: dict[Path, list[str]] = {}
    waiting: list[tuple[float, int, Path]] = [(0.0, 0, (logic.top,))]
    n_rows = 1
    while waiting:
        _, depth, path = heapq.heappop(waiting)
        is_open_elsewhere = not repeats_gates and any(each[-1] == path[-1] for each in shown)
        if path[-1] not in logic.gates or is_open_elsewhere or depth == _DEEPEST:
            continue
        inputs = list(dict.fromkeys(logic.gates[path[-1]].inputs))
        if not fits and len(inputs) > _MOST_INPUTS + 1:
            inputs = sorted(inputs, key=lambda each: -scores[each])[:_MOST_INPUTS]
        added = len(inputs) + (len(inputs) < len(set(logic.gates[path[-1]].inputs)))
        if n_rows + added <= _MOST_ROWS:
            shown[path], n_rows = inputs, n_rows + added
            for each in inputs:
                heapq.heappush(waiting, (-scores[each], depth + 1, (*path, each)))
    return list(_rows(logic, shown, (logic.top,)))


def _rows(logic: Logic, shown: Mapping[Path, list[str]], path: Path) -> Iterator[OutlineRow]:
    name, depth = path[-1], len(path) - 1
    if name not in logic.gates:
        yield OutlineRow(name=name, kind="event", depth=depth, size=0, least=0, is_folded=False)
        return
    gate, inputs = logic.gates[name], shown.get(path, [])
    size = len(set(gate.inputs))
    is_folded = bool(size) and not inputs
    yield OutlineRow(name=name, kind=gate.connective, depth=depth, size=size, least=gate.least, is_folded=is_folded)
    for each in inputs:
        yield from _rows(logic, shown, (*path, each))
    if 0 < len(inputs) < size:
        yield OutlineRow(name="", kind="more", depth=depth + 1, size=size - len(inputs), least=0, is_folded=False)


def drawn_network(network: Network) -> DrawnNetwork | None:
    """None for one that is too large to draw."""
    distances = {node: each for node, each in network.distances().items() if node != network.sink}
    columns = [[node for node, each in distances.items() if each == far] for far in range(max(distances.values()) + 1)]
    columns = [*filter(None, columns), [network.sink]]
    if len(network.links) > _MOST_LINKS or len(columns) > _MOST_COLUMNS:
        return None
    return {
        "columns": columns,
        "links": [
            {"start": each.start, "end": each.end, "event": each.event, "is_one_way": each.is_one_way}
            for each in network.links
        ],
    }
