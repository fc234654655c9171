"""As much of a structure as a page can draw, with the riskiest branches open."""

from collections.abc import Collection, Iterator, Mapping

from bayesrel.results.structure_record import DrawnNetwork, OutlineRow
from relmodels.structure.bdd.logic import Logic
from relmodels.structure.network import Network

_MOST_ROWS, _MOST_INPUTS, _DEEPEST = 40, 6, 7
_MOST_LINKS, _MOST_COLUMNS = 24, 7

type Path = tuple[str, ...]


def outline_of(logic: Logic, risks: Mapping[str, float], *, repeats_gates: bool) -> list[OutlineRow]:
    """`risks` has each event's share. Unless it `repeats_gates`, one that is used twice is opened once."""
    sizes = dict.fromkeys(logic.events, 1)
    for name, gate in logic.gates.items():
        sizes[name] = min(1 + sum(sizes[each] for each in gate.inputs), _MOST_ROWS + 1)
    fits = sizes[logic.top] <= _MOST_ROWS
    shown: dict[Path, list[str]] = {}
    waiting: list[Path] = [(logic.top,)] if logic.top in logic.gates else []
    n_rows = 1
    while waiting:
        scores = _hidden_risks(logic, risks, {each for inputs in shown.values() for each in inputs})
        waiting.remove(path := max(waiting, key=lambda each: (scores[each[-1]], len(each) if scores[each[-1]] else 0)))
        every = list(dict.fromkeys(logic.gates[path[-1]].inputs))
        is_whole = fits or len(every) <= _MOST_INPUTS + 1
        inputs = every if is_whole else sorted(every, key=lambda each: -scores[each])[:_MOST_INPUTS]
        added = len(inputs) if is_whole else len(inputs) + 1
        is_open_elsewhere = not repeats_gates and any(each[-1] == path[-1] for each in shown)
        if n_rows + added <= _MOST_ROWS and len(path) <= _DEEPEST and not is_open_elsewhere:
            shown[path], n_rows = inputs, n_rows + added
            waiting += [(*path, each) for each in inputs if each in logic.gates]
    return list(_rows(logic, shown, (logic.top,)))


def _hidden_risks(logic: Logic, risks: Mapping[str, float], drawn: Collection[str]) -> dict[str, float]:
    """For each gate and event, the greatest risk at or below it of an event that is not yet drawn."""
    scores = {name: 0.0 if name in drawn else risks.get(name, 0.0) for name in logic.events}
    for name, gate in logic.gates.items():
        scores[name] = max((scores[each] for each in gate.inputs), default=0.0)
    return scores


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
