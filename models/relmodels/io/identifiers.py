"""Names as another tool's language allows them."""

from collections.abc import Callable, Iterable


class Identifiers(dict[str, str]):
    """Each name's identifier, made by `spell` on first use. All differ, and none is a `reserved` word."""

    def __init__(self, spell: Callable[[str], str], reserved: Iterable[str] = ()) -> None:
        self._spell, self._taken = spell, set(reserved)

    def __missing__(self, name: str) -> str:
        found = spelt = self._spell(name)
        count = 1
        while found in self._taken:
            count += 1
            found = f"{spelt}_{count}"
        self._taken.add(found)
        self[name] = found
        return found
