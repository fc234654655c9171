"""A model as a table: a name from the catalogue, a chain or structure written in place, parts, or a file of one."""

import functools
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field, StrictBool, StrictStr

from relmodels import catalogue
from relmodels.catalogue import describe
from relmodels.core.system import System
from relmodels.errors import InputError, listing, located, unknown
from relmodels.io.chain_file import ChainTable, build_chain
from relmodels.schema import PathText, Table, Whole, one_of, read_toml
from relmodels.structure import composition
from relmodels.text import decode, read_bytes

MEF_SUFFIXES = (".xml", ".opsa", ".mef")
PRISM_SUFFIXES = (".prism", ".sm", ".pm", ".nm")
GALILEO_SUFFIXES = (".dft",)
MAX_MODEL_BYTES = 50_000_000  # of another tool's file

_DEEPEST = 10
_STRUCTURE_KEYS = ("gates", "blocks", "links", "events")


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


class _ModelFile(Table):
    file: Annotated[list[PathText], BeforeValidator(_listed), Field(min_length=1)]
    top: StrictStr | None = None
    constants: dict[StrictStr, object] | None = None
    down: StrictStr | None = None

    def allow(self, *keys: str) -> None:
        for key, value in self:
            if value is not None and key not in ("file", *keys):
                raise InputError(f"`{key}` does not go with this kind of file.")


class _Composition(Table):
    parts: dict[str, object]
    arrangement: Annotated[str, one_of("arrangement", "series", "parallel")] | None = None
    min_operating: Whole | None = None
    shared: StrictBool | list[str] = Field(default_factory=list)


def load(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    top: str | None = None,
    constants: Mapping[str, object] | None = None,
    down: str | None = None,
) -> System:
    """The model in a file.

    Parameters
    ----------
    path
        A TOML file, whose keys stand at the top level or under ``[model]``; an Open-PSA fault tree (``.xml``), or a
        list of the files that make one; a Galileo fault tree (``.dft``); or a PRISM chain (``.prism``, ``.sm``).
    top
        For a fault tree, the top event, where the file has several or another is wanted.
    constants
        For a PRISM file, the values of its constants.
    down
        For a PRISM file, the label of the states that are down, or a condition such as ``"!minimum"``.

    Returns
    -------
    System

    Examples
    --------
    >>> import pathlib, tempfile, relmodels
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pair.dft")
    ...     _ = path.write_text("toplevel T; T and A B; A prob=0.5; B prob=0.25;")
    ...     print(relmodels.load(path).evaluate("top_probability"))
    0.125
    """
    return _load(_ModelFile.parse({"file": path, "top": top, "constants": constants, "down": down}), Path(), 0)[0]


def _load(table: _ModelFile, folder: Path, depth: int) -> tuple[System, list[Path]]:
    paths = [folder / each for each in table.file]
    path, suffixes = paths[0], {each.suffix.lower() for each in paths}
    with located(", ".join(map(str, paths))):
        if suffixes <= set(MEF_SUFFIXES):
            return _load_mef(table, paths), paths
        if len(paths) > 1:
            raise InputError("only an Open-PSA model (.xml) may be in several files.")
        if suffixes <= {*PRISM_SUFFIXES, *GALILEO_SUFFIXES}:
            return _load_text(table, path), paths
        content, _ = read_toml(path)
        if "model" in content and (others := [key for key in content if key != "model"]):
            raise InputError(f"a model file holds one model and nothing else, but this one has {listing(others)}.")
        model = content.get("model", content)
        if table.top is not None and isinstance(model, Mapping) and "events" in model:
            model, table = {**model, "top": table.top}, table.model_copy(update={"top": None})
        table.allow()
        system, files = build_system(model, path.parent, depth + 1, path.stem)
    return system, [path, *files]


def _load_mef(table: _ModelFile, paths: Sequence[Path]) -> System:
    from relmodels.io.mef.elements import parse_xml
    from relmodels.io.mef.reader import read_mef
    from relmodels.structure.system import Structure

    table.allow("top")
    roots = [parse_xml(read_bytes(path, MAX_MODEL_BYTES), path.name if len(paths) > 1 else "") for path in paths]
    return Structure.of(read_mef(roots, table.top), paths[0].stem)


def _load_text(table: _ModelFile, path: Path) -> System:
    from relmodels.io.galileo import read_galileo
    from relmodels.io.prism.reader import read_prism
    from relmodels.structure.system import Structure

    text, _ = decode(read_bytes(path, MAX_MODEL_BYTES))
    if path.suffix.lower() in GALILEO_SUFFIXES:
        table.allow("top")
        return Structure.of(read_galileo(text, table.top), path.stem)
    table.allow("constants", "down")
    return read_prism(text, path.stem, table.constants or {}, table.down)


def _structure(content: Mapping[str, object], folder: Path, depth: int, name: str) -> tuple[System, list[Path]]:
    from relmodels.io.structure_file import build_structure

    files: list[Path] = []

    def build_model(model: object) -> System:
        system, own = build_system(model, folder, depth + 1)
        files.extend(own)
        return system

    return build_structure(content, build_model, name), files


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


def _from_catalogue(name: str, structure: Mapping[str, object]) -> System:
    """A system never changes, so studies of one model share it, and what it has compiled."""
    if all(type(each) in (bool, int, float, str) for each in structure.values()):
        return _kept(name, **structure)
    return catalogue.get(name, **structure)


@functools.lru_cache(maxsize=8, typed=True)
def _kept(name: str, /, **structure: object) -> System:
    return catalogue.get(name, **structure)


def build_system(content: object, folder: Path, depth: int = 0, name: str | None = None) -> tuple[System, list[Path]]:
    """The system, and the files that it was read from. In Python, `content` may be a system itself."""
    if isinstance(content, System):
        return content, []
    if not isinstance(content, Mapping):
        raise InputError('must be a table, as in [model] with name = "repairable_unit" under it.')
    if depth > _DEEPEST:
        raise InputError(f"its parts and files are nested more than {_DEEPEST} deep. Does a file name itself?")
    if "file" in content:
        return _load(_ModelFile.parse(content), folder, depth)
    if any(key in content for key in _STRUCTURE_KEYS):
        return _structure(content, folder, depth, name or "structure")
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
        return _from_catalogue(entry.name, structure), []
    if any(key in ChainTable.model_fields for key in content):
        return build_chain(content, name=name or "markov_chain"), []
    for key in content:
        raise InputError(
            f"it has no `name`, `file` or `transitions`; "
            f"{unknown('key', key, ['name', 'file', 'transitions', 'parts', *_STRUCTURE_KEYS])}"
        )
    raise InputError(f"it needs a `name` ({listing(catalogue.names())}), a `file`, or a chain's `transitions`.")
