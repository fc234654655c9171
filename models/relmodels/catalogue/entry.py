"""What the catalogue holds for each model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from relmodels.schema import Table
from relmodels.system import System


@dataclass(frozen=True)
class Entry:
    """A model's description, the options that fix its structure, and how to build it from them.

    `must_state` are the options whose defaults are mere examples, which a study may not leave out.
    `independent_units` tells of a structure whether its units never wait, as spares or for a repairer.
    """

    name: str
    summary: str
    structure: type[Table]
    build: Callable[[Any], System]
    source: str = ""
    must_state: tuple[str, ...] = ()
    independent_units: Callable[[Any], bool] = lambda _: False
