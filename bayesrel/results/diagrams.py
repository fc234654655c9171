"""A model as boxes and arrows: its states and transitions, a summary of them where they are many, or its parts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from bayesrel.wording import plural
from relmodels import MarkovChain, System, catalogue
from relmodels.core.capabilities import HasComponents, HasEvents
from relmodels.markov import as_chain
from relmodels.markov.rate_text import transition_table

_MOST_STATES, _MOST_TRANSITIONS = 12, 30
_MOST_STAGES, _MOST_PARTS, _MOST_DIAGRAMS = 7, 8, 7
_DOWN_NAMED = 8


@dataclass(frozen=True)
class Diagram:
    """Each arrow has the places of two `boxes`, and what causes the transition.

    Boxes that are `stacked` stand in one column, in their order. Otherwise the first is where it all starts.
    """

    caption: str
    boxes: Sequence[str]
    arrows: Sequence[tuple[int, int, str]]
    down: Sequence[int] = ()
    stacked: bool = False


def diagrams_of(system: System) -> list[Diagram]:
    """The whole, and then each different part of a composed system. A structure has a section of its own."""
    if isinstance(system, HasEvents):
        return []
    if not isinstance(system, HasComponents):
        found = _of_chain(system) if isinstance(system, MarkovChain) else _of_entry(system)
        return [found] if found else []
    users: dict[str, tuple[Diagram, list[str]]] = {}
    for name, part in system.components.items():
        for each in diagrams_of(part):
            users.setdefault(repr(each), (each, []))[1].append(name)
    parts = [replace(each, caption=f"In {', '.join(names)}: {each.caption}") for each, names in users.values()]
    whole, shown = _of_parts(system), parts[: _MOST_DIAGRAMS - 1]
    left_out = (
        f" Of its {len(parts)} different parts, the first {len(shown)} are drawn." if len(shown) < len(parts) else ""
    )
    return [replace(whole, caption=whole.caption + left_out), *shown]


def _from_transitions(
    caption: str, transitions: Sequence[tuple[str, str, str]], first: str, down: Sequence[str]
) -> Diagram:
    place = {
        name: i for i, name in enumerate(dict.fromkeys([first, *(state for each in transitions for state in each[:2])]))
    }
    arrows = [(place[source], place[target], cause) for source, target, cause in transitions]
    return Diagram(caption, list(place), arrows, [place[name] for name in down if name in place])


def _of_chain(chain: MarkovChain) -> Diagram:
    down, more = chain.down_states[:_DOWN_NAMED], len(chain.down_states) - _DOWN_NAMED
    caption = f"It has {plural(len(chain.states), 'state')} and starts in “{chain.states[0]}”. "
    named = ", ".join(f"“{state}”" for state in down) + (f" and {more:,} more" if more > 0 else "")
    caption += f"It is down in {named}." if down else "None of them is down."
    pairs = {edge[:2] for edge in chain.process.space.edges}
    if len(chain.states) > _MOST_STATES or len(pairs) > _MOST_TRANSITIONS:
        return _in_stages(chain, np.array(sorted(pairs), dtype=int).reshape(-1, 2), caption)
    return _from_transitions(caption, transition_table(chain), chain.states[0], chain.down_states)


def _in_stages(chain: MarkovChain, pairs: np.ndarray, caption: str) -> Diagram:
    """States are grouped by the fewest transitions to a down state, or if there is none, from the start."""
    size, down = len(chain.states), np.flatnonzero(chain.process.is_down)
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(size, size)).tocsr()
    steps = dijkstra(graph.T if len(down) else graph, indices=down if len(down) else [0], min_only=True)
    width = max(np.ceil(steps[np.isfinite(steps)].max() / (_MOST_STAGES - 1)), 1)
    stages, origin = np.ceil(steps / width), "down" if len(down) else "the start"
    order = np.unique(stages)[:: -1 if len(down) else 1].tolist()

    def box(stage: float) -> str:
        own = steps[stages == stage]
        if stage == 0 or np.isinf(stage):
            return f"{plural(len(own), 'state')}: {origin if stage == 0 else f'never reaching {origin}'}"
        reach = (f"{own.min():,.0f} to " if np.ptp(own) else "") + plural(own.max(), "transition")
        return f"{plural(len(own), 'state')}: {reach} from {origin}" + (
            ", with the start" if stage == stages[0] else ""
        )

    place = np.array([order.index(stage) for stage in stages])
    counts = Counter(map(tuple, place[pairs].tolist()))
    arrows = [(a, b, plural(count, "transition")) for (a, b), count in sorted(counts.items()) if a != b]
    caption += f" There are too many to draw, so each box holds those that are about as many transitions from {origin}."
    return Diagram(caption, [box(stage) for stage in order], arrows, [order.index(0)] if len(down) else [], True)


def _of_entry(system: System) -> Diagram | None:
    """A catalogue model that is no chain. One with no outline has the transitions of its sketch."""
    if system.name not in catalogue.names():
        return None
    entry, caption = catalogue.describe(system.name), "In outline, with what ends each sojourn."
    if entry.outline:
        return _from_transitions(
            caption, entry.outline.transitions, entry.outline.transitions[0][0], entry.outline.down
        )
    chain = as_chain(catalogue.sketch(entry))
    transitions = [
        (a, b, next((slot for slot in system.slots if slot in rate), rate)) for a, b, rate in transition_table(chain)
    ]
    return _from_transitions(caption, transitions, chain.states[0], chain.down_states)


def _of_parts(system: HasComponents[System]) -> Diagram:
    names, total = list(system.components), len(system.components)
    if total > _MOST_PARTS:
        names = [*names[: _MOST_PARTS - 1], f"{total - _MOST_PARTS + 1} more parts"]
    caption = "Each part fails and is repaired on its own. The system is up while "
    if system.in_series:
        return Diagram(f"{caption}all of them are.", names, [(i, i + 1, "") for i in range(len(names) - 1)])
    needed, inner = f"at least {system.min_operating} of the {total}", range(1, len(names) + 1)
    arrows = [*((0, i, "") for i in inner), *((i, len(names) + 1, "") for i in inner)]
    return Diagram(
        f"{caption}{needed} {'is' if system.min_operating == 1 else 'are'}.", ["in", *names, f"{needed} up"], arrows
    )
