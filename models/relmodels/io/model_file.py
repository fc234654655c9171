"""A model as a table: a name from the catalogue, a chain written in place, parts put together, or a file of one."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

from pydantic import Field, StrictBool

from relmodels import catalogue
from relmodels.catalogue import describe
from relmodels.core.system import System
from relmodels.errors import InputError, listing, located, unknown
from relmodels.io.chain_file import ChainTable, build_chain
from relmodels.schema import PathText, Table, Whole, one_of, read_toml
from relmodels.structure import composition

_DEEPEST = 10


class _ModelFile(Table):
    file: PathText


class _Composition(Table):
    parts: dict[str, object]
    arrangement: Annotated[str, one_of("arrangement", "series", "parallel")] | None = None
    min_operating: Whole | None = None
    shared: StrictBool | list[str] = Field(default_factory=list)


def load(path: str | os.PathLike[str]) -> System:
    """The model in a TOML file, whose keys stand at the top level or under ``[model]``."""
    return _load(Path(path), 0)[0]


def _load(path: Path, depth: int) -> tuple[System, list[Path]]:
    with located(str(path)):
        content, _ = read_toml(path)
        if "model" in content and (others := [key for key in content if key != "model"]):
            raise InputError(f"a model file holds one model and nothing else, but this one has {listing(others)}.")
        system, files = build_system(content.get("model", content), path.parent, depth + 1, path.stem)
    return system, [path, *files]


def _compose(content: Mapping[str, object], folder: Path, depth: int) -> tuple[System, list[Path]]:
    table, parts, files = _Composition.parse(content), {}, []
    if (table.arrangement is None) == (table.min_operating is None):
        raise InputError('parts need either an `arrangement`, "series" or "parallel", or `min_operating`.')
    for name, part in table.parts.items():
        with located(f"parts.{name}"):
            parts[name], own = build_system(part, folder, depth + 1)
        files += own
    needed = {"series": len(parts), "parallel": 1}.get(table.arrangement or "", table.min_operating or 0)
    return composition.k_out_of_n(needed, parts, shared=table.shared), files


def build_system(
    content: object, folder: Path, depth: int = 0, name: str = "markov_chain"
) -> tuple[System, list[Path]]:
    """The system, and the files that it was read from. In Python, `content` may be a system itself."""
    if isinstance(content, System):
        return content, []
    if not isinstance(content, Mapping):
        raise InputError('must be a table, as in [model] with name = "repairable_unit" under it.')
    if depth > _DEEPEST:
        raise InputError(f"its parts and files are nested more than {_DEEPEST} deep. Does a file name itself?")
    if "file" in content:
        return _load(folder / _ModelFile.parse(content).file, depth)
    if "parts" in content:
        return _compose(content, folder, depth)
    if "name" in content:
        if "transitions" in content:
            raise InputError("give either the `name` of a catalogue model or your own `transitions`, not both.")
        entry, structure = describe(content["name"]), {key: value for key, value in content.items() if key != "name"}
        for key in structure:
            if key not in entry.structure.model_fields:
                is_parameter = key in catalogue.get(entry.name).symbols
                problem = unknown("key", key, entry.structure.model_fields)
                raise InputError(f"{key} is a parameter, so belongs under [parameters]." if is_parameter else problem)
        words = {
            key: value for key, value in structure.items() if isinstance(value, str) and key not in entry.must_state
        }
        unused = getattr(entry.structure.parse(words), "unused", ())
        if unstated := [key for key in entry.must_state if key not in (*structure, *unused)]:
            raise InputError(f"a study of {entry.name} must state {listing(unstated)}.")
        return catalogue.get(entry.name, **structure), []
    if any(key in ChainTable.model_fields for key in content):
        return build_chain(content, name=name), []
    for key in content:
        raise InputError(
            f"it has no `name`, `file` or `transitions`; "
            f"{unknown('key', key, ['name', 'file', 'transitions', 'parts'])}"
        )
    raise InputError(f"it needs a `name` ({listing(catalogue.names())}), a `file`, or a chain's `transitions`.")
