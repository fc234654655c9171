"""Models written for other tools."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from relmodels._backend.whole_files import write_whole
from relmodels.core.system import System
from relmodels.errors import InputError, located, quote
from relmodels.io.mef.writer import mef_text
from relmodels.io.model_file import MEF_SUFFIXES, PRISM_SUFFIXES
from relmodels.io.prism.writer import prism_text
from relmodels.markov import as_chain
from relmodels.parameters import merge_arguments
from relmodels.structure.system import Structure


def export(
    system: System, path: str | os.PathLike[str], /, *, parameters: Mapping[str, Any] | None = None, **values: Any
) -> None:
    """Write a chain as a PRISM model, or a structure as an Open-PSA fault tree.

    Parameters
    ----------
    system
        The model.
    path
        Its suffix chooses the format: ``.prism`` or ``.sm``, or ``.xml``.
    parameters, **values
        One number for each parameter that is not to have its default. PRISM leaves one that has neither open.

    Examples
    --------
    >>> import pathlib, tempfile, relmodels
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "unit.prism")
    ...     relmodels.export(relmodels.get("repairable_unit"), path, failure_rate=0.25)
    ...     print(relmodels.load(path).evaluate("mttf"))
    4.0
    """
    path = Path(path)
    with located(str(path)):
        text = exported_text(system, path.suffix, merge_arguments(parameters, values))
    write_whole(path, text, "the model")


def exported_text(system: System, suffix: str, values: Mapping[str, Any]) -> str:
    """The content of a file with this suffix."""
    system, flat = system.specialise(values)
    given = {}
    for name, value in flat.items():
        if (checked := system.parameter(name).check(value)).ndim:
            raise InputError(f"{name} takes one number here, not a batch.")
        given[name] = float(checked)
    if suffix.lower() in MEF_SUFFIXES:
        if not isinstance(system, Structure):
            raise InputError(f"{system.name} is no fault tree, block diagram or network. Write a chain as .prism.")
        return mef_text(system, given)
    if suffix.lower() not in PRISM_SUFFIXES:
        raise InputError(f"the suffix must be .prism or .sm for a chain, or .xml for a structure, not {quote(suffix)}.")
    if isinstance(system, Structure):
        raise InputError("a structure is no chain. Write it as .xml.")
    defaults = {name: each.default for name, each in system.parameters.items()}
    return prism_text(as_chain(system), system.name, defaults | given)
