"""A study's ``[model]``: a name from the catalogue, a chain written in place, or a file that holds one."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import relmodels
from relmodels import System
from relmodels.catalogue import describe
from relmodels.chain_file import ChainTable, build_chain
from relmodels.errors import InputError, listing, unknown
from relmodels.schema import PathText, Table


class _ModelFile(Table):
    file: PathText


def build_system(content: Any, folder: Path) -> tuple[System, list[Path]]:
    """The system, and the files that it was read from. In Python, `content` may be a system itself."""
    if isinstance(content, System):
        return content, []
    if not isinstance(content, Mapping):
        raise InputError('must be a table, as in [model] with name = "repairable_unit" under it.')
    if "file" in content:
        path = folder / _ModelFile.parse(content).file
        return relmodels.load(path), [path]
    if "name" in content:
        if "transitions" in content:
            raise InputError("give either the `name` of a catalogue model or your own `transitions`, not both.")
        entry, structure = describe(content["name"]), {key: value for key, value in content.items() if key != "name"}
        for key in structure:
            if key not in entry.structure.model_fields:
                is_parameter = key in relmodels.get(entry.name).parameters
                problem = unknown("key", key, entry.structure.model_fields)
                raise InputError(f"{key} is a parameter, so belongs under [parameters]." if is_parameter else problem)
        if unstated := [key for key in entry.must_state if key not in structure]:
            raise InputError(f"a study of {entry.name} must state {listing(unstated)}.")
        return relmodels.get(entry.name, **structure), []
    if any(key in ChainTable.model_fields for key in content):
        return build_chain(content), []
    for key in content:
        raise InputError(
            f"it has no `name`, `file` or `transitions`; {unknown('key', key, ['name', 'file', 'transitions'])}"
        )
    raise InputError(f"it needs a `name` ({listing(relmodels.names())}), a `file`, or a chain's `transitions`.")
