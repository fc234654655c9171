"""A result's tables, figures and draws as files for other tools.

The files of one call appear whole or not at all. They replace earlier ones, but never one of the study's inputs.
"""

import io
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from urllib.parse import quote as percent_encoded

from bayesrel.files import FileName, as_path, check_target, write_together, write_whole
from bayesrel.report.exporting.tables import TABLES
from bayesrel.results.result import Result
from bayesrel.spreadsheets import as_csv, as_workbook
from relmodels._backend import interrupts
from relmodels.errors import InputError, unknown

FIGURE_FORMATS = ("svg", "png")

_NOT_IN_NETCDF = re.compile(r"^[^\w\x80-\U0010ffff]|[\x00-\x1f\x7f]|\s$")
_LONGEST_STEM = 80


def table_files(target: Path) -> list[Path]:
    """The files that `write_tables` makes of a name."""
    if target.suffix.lower() in (".xlsx", ".csv"):
        return [target]
    if target.suffix and not os.path.isdir(target):
        raise InputError(f"{target}: tables go to a file that ends in .xlsx or .csv, or to a folder with no suffix.")
    return [target / f"{name}.csv" for name in TABLES]


def write_tables(result: Result, path: FileName) -> list[Path]:
    """Write a result's tables, and give the files' names.

    Parameters
    ----------
    path
        One that ends in ``.xlsx`` gets a sheet for each table that has rows, and one in ``.csv`` the summary alone.
        Any other is a folder, which gets a CSV file for each table.
    """
    target = as_path(path)
    files = _checked(table_files(target), result, "the tables")
    if target.suffix.lower() == ".xlsx":
        sheets = {name: list(table(result)) for name, table in TABLES.items()}
        contents = [as_workbook({name: rows for name, rows in sheets.items() if rows[1:]})]
    else:
        contents = [as_csv(TABLES["summary" if file == target else file.stem](result)) for file in files]
    return _written(dict(zip(files, contents, strict=True)), "the tables")


def write_figures(result: Result, folder: FileName, *, format: str = "svg") -> list[Path]:
    """Write each of the report's plots to a folder as ``"svg"`` or ``"png"``, and give the files' names."""
    from bayesrel.report.sections import plots_of

    if format not in FIGURE_FORMATS:
        raise InputError(unknown("format of figure", format, FIGURE_FORMATS))
    place, plots = as_path(folder), plots_of(result)
    files = _checked([place / f"{stem}.{format}" for stem in _stems(plots)], result, "the figures")
    return _written({file: plot.image(format) for file, plot in zip(files, plots.values(), strict=True)}, "the figures")


def _stems(names: Iterable[str]) -> list[str]:
    """Names that any file system takes, and tells apart."""
    stems: list[str] = []
    for name in names:
        stem = base = re.sub(r"[^a-z0-9_.+]+", "-", name.lower())[:_LONGEST_STEM].strip("-.")
        while stem in stems:
            stem = f"{base}~{len(stems)}"
        stems.append(stem)
    return stems


def write_netcdf(result: Result, path: FileName) -> None:
    """Write `Result.posterior` as NetCDF, which ``arviz.from_netcdf`` opens.

    Names such as ``reliability(t=720)`` stay as they are. A character that NetCDF forbids is percent-encoded.
    """
    (target,) = _checked([as_path(path)], result, "the posterior")
    tree = result.posterior.copy()
    draws = tree["posterior"].to_dataset()
    names = {name: _NOT_IN_NETCDF.sub(_encoded, name) for name in map(str, draws.data_vars)}
    about = {"inference_library": "bayesrel", "inference_library_version": result.record.versions["bayesrel"]}
    tree["posterior"] = draws.rename(names).assign_attrs(
        about, time_unit=_encodable(str(result.record.setting.time_unit))
    )
    image = io.BytesIO()  # HDF5 crashes the process if the disk fills under it
    with interrupts.postponed():  # or if one of its calls to Python is interrupted
        tree.to_netcdf(image, engine="h5netcdf")
    write_whole(target, image.getvalue(), "the posterior")


def _encoded(match: re.Match[str]) -> str:
    """A name may not even start with a per cent sign."""
    return ("_" if match.start() == 0 else "") + percent_encoded(match[0], safe="")


def _encodable(text: str) -> str:
    return "".join(c for c in text if c.isprintable())


def _checked(files: list[Path], result: Result, what: str) -> list[Path]:
    for file in files:
        check_target(file, result.record.files, what)
    return files


def _written(contents: Mapping[Path, bytes], what: str) -> list[Path]:
    write_together(contents, what)
    return list(contents)
