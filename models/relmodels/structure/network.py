"""A network as gates: it is down when no path of working links and nodes leads from its source to its sink."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from relmodels.errors import InputError, listing, quote, unknown
from relmodels.structure.bdd.logic import MAX_INPUTS, Gate

TOP = "no path"


class Link(NamedTuple):
    """It works unless its `event` has occurred. One with no event always works."""

    start: str
    end: str
    event: str | None = None
    is_one_way: bool = False


class Network(NamedTuple):
    """A node that is named after an event fails with it."""

    source: str
    sink: str
    links: tuple[Link, ...]

    def distances(self) -> dict[str, int]:
        """The fewest links from the source to each node that it reaches, nearest first."""
        onward = defaultdict(list)
        for start, end, _ in self._arcs():
            onward[start].append(end)
        found, pending = {self.source: 0}, [self.source]
        for node in pending:
            for end in onward[node]:
                if end not in found:
                    found[end] = found[node] + 1
                    pending.append(end)
        return found

    def events_in_order(self) -> list[str]:
        """Nodes and links from the source outwards, which keeps the diagram of a mesh small."""
        rank = {node: place for place, node in enumerate(self.distances())}
        placed = [((place, -1), node) for node, place in rank.items()]
        for link in self.links:
            near, far = sorted((rank[link.start], rank[link.end]))
            placed += [((near, far), link.event)] if link.event else []
        return [name for _, name in sorted(placed)]

    def _arcs(self) -> list[tuple[str, str, str | None]]:
        back = [(link.end, link.start, link.event) for link in self.links if not link.is_one_way]
        return [(link.start, link.end, link.event) for link in self.links] + back

    def gates(self, events: Collection[str]) -> dict[str, Gate]:
        """Nodes are taken out one at a time, the least linked first. Each leaves a link between its neighbours."""
        self._check(events)
        gates: dict[str, Gate] = {}
        onward: dict[str, dict[str, str]] = defaultdict(dict)  # the gate "there is no way" from node to node
        inward: dict[str, dict[str, None]] = defaultdict(dict)

        def join(start: str, end: str, breaks: Sequence[str]) -> None:
            if start in (end, self.sink) or end == self.source:
                return
            if len(gates) > MAX_INPUTS // 4:
                raise InputError("the network is too interlinked to solve.")
            gates[name := f"path {len(gates)}"] = Gate("or", tuple(breaks))
            if end in onward[start]:
                both = Gate("and", (onward[start][end], name))
                gates[name := f"path {len(gates)}"] = both
            onward[start][end], inward[end][start] = name, None

        for start, end, event in self._arcs():
            join(start, end, [event] if event else [])
        inner = [node for node in self.distances() if node not in (self.source, self.sink)]
        while inner:
            node = min(inner, key=lambda each: len(inward[each]) * len(onward[each]))
            inner.remove(node)
            for start in inward[node]:
                before = onward[start].pop(node)
                for end, after in onward[node].items():
                    join(start, end, [before, after, node] if node in events else [before, after])
            for end in onward[node]:
                del inward[end][node]
        ends = [node for node in (self.source, self.sink) if node in events]
        # A link or node that is on no path stays an event, of no importance.
        gates |= {
            "no event": Gate("or", ()),
            "no effect": Gate("and", ("no event", *(e for e in self.events_in_order() if e in events))),
        }
        return gates | {TOP: Gate("or", (onward[self.source][self.sink], *ends, "no effect"))}

    def _check(self, events: Collection[str]) -> None:
        nodes = dict.fromkeys(node for link in self.links for node in (link.start, link.end))
        for key, node in (("source", self.source), ("sink", self.sink)):
            if node not in nodes:
                raise InputError(f"{key}: {unknown('node', node, nodes)}")
        if self.source == self.sink:
            raise InputError(f"the source and the sink are both {quote(self.source)}.")
        for place, link in enumerate(self.links):
            if link.event is not None and link.event not in events:
                raise InputError(f"links[{place}]: {unknown('event', link.event, events)}")
        reached = self.distances()
        if apart := [node for node in nodes if node not in reached]:
            raise InputError(f"no path leads from {quote(self.source)} to {listing(apart)}. Check the spelling.")
