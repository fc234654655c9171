"""Signs that a composition was meant to use one part twice. It makes an independent copy each time."""

import re
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from relmodels.core.system import System
from relmodels.errors import listing

_STRUCTURE = "write the system as a structure (a fault tree, block diagram or network)"


class Leaf(NamedTuple):
    """A part: the names that lead to it, and what each of its parameters is called in the whole."""

    path: tuple[str, ...]
    system: System
    parameters: Mapping[str, str]

    def within(self, name: str, outer: Mapping[str, str]) -> "Leaf":
        return Leaf((name, *self.path), self.system, {key: outer[each] for key, each in self.parameters.items()})


def caveats(leaves: Sequence[Leaf]) -> dict[str, str]:
    found = {}
    if repeated := _repeated(leaves):
        found["shared_part"] = (
            f"each use of {listing(repeated)} is an independent copy, so one failure does not reach the others. "
            f"If a part serves in several places, {_STRUCTURE}, where one name is one part."
        )
    return found | inspected_apart(
        [(".".join(leaf.path), leaf.parameters.get("inspection_interval")) for leaf in leaves]
    )


def inspected_apart(intervals: Sequence[tuple[str, Hashable]]) -> dict[str, str]:
    """From each part's name, and what its inspection interval is, if it has one."""
    inspected = defaultdict(list)
    for name, interval in intervals:
        if interval is not None:
            inspected[interval].append(name)
    if not (together := [name for names in inspected.values() if len(names) > 1 for name in names]):
        return {}
    message = (
        f"{listing(together)} share an inspection interval, but each is taken as inspected on its own dates. "
        f'If they are tested together, {_STRUCTURE} with events of the kind "tested".'
    )
    return {"tested_together": message}


def _repeated(leaves: Sequence[Leaf]) -> list[str]:
    """Parts in different places with one name and a parameter in common.

    Parts from lists have no names of their own. One of those counts where the same object is in several lists, although
    the user made other objects of that model.
    """
    objects = defaultdict(set)
    for leaf in leaves:
        objects[leaf.system.name].add(leaf.system)
    uses: dict[object, list[Leaf]] = defaultdict(list)
    for leaf in leaves:
        if not re.fullmatch(r"part\d+", leaf.path[-1]):
            for parameter in leaf.parameters.values():
                uses[leaf.path[-1], parameter].append(leaf)
        elif len(objects[leaf.system.name]) > 1:
            uses[leaf.system].append(leaf)
    firsts = [alike[0].path for alike in uses.values() if len({leaf.path[:-1] for leaf in alike}) > 1]
    return list(dict.fromkeys(".".join(path) if re.fullmatch(r"part\d+", path[-1]) else path[-1] for path in firsts))
