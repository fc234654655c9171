"""The files that one command is asked for: checked together before the work, and written after it."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path

from bayesrel.files import as_path, check_target
from bayesrel.report.exporting import exports
from bayesrel.results.result import Result
from relmodels.errors import InputError


@dataclass(frozen=True)
class Outputs:
    report: str | None = None
    save: str | None = None
    tables: str | None = None
    figures: str | None = None
    figure_format: str | None = None
    netcdf: str | None = None

    def check(self, inputs: Sequence[Path]) -> None:
        if self.figure_format and self.figures is None:
            raise InputError("--figure-format needs --figures, with the folder to write them to.")
        files = list(self._files())
        for file, what in files:
            check_target(file, inputs, what)
        for (file, what), (other, other_what) in permutations(files, 2):
            if _place(other).is_relative_to(_place(file)):
                raise InputError(f"{file}: both {what} and {other_what} would go there. Give each a name of its own.")
        if self.figures is not None:
            self._check_figures(as_path(self.figures), inputs, files)

    def _files(self) -> Iterator[tuple[Path, str]]:
        for name, what in (
            (self.report, "the report"),
            (self.save, "the saved result"),
            (self.netcdf, "the posterior"),
        ):
            if name is not None:
                yield as_path(name), what
        if self.tables is not None:
            yield from ((file, "the tables") for file in exports.table_files(as_path(self.tables)))

    def _check_figures(self, folder: Path, inputs: Sequence[Path], files: Sequence[tuple[Path, str]]) -> None:
        """Their names are not known before the run, so nothing else in their folder may have their suffix."""
        suffix = f".{self.figure_format or 'svg'}"
        if folder.suffix.lower().lstrip(".") in exports.FIGURE_FORMATS and not os.path.isdir(folder):
            raise InputError(f"{folder}: --figures takes a folder, and --figure-format chooses svg or png.")
        check_target(folder / f"figure{suffix}", (), "the figures")
        for file, what in (*files, *((each, "one of the study's inputs") for each in inputs)):
            place = _place(file)
            if _place(folder).is_relative_to(place) or (place.parent, place.suffix) == (_place(folder), suffix):
                raise InputError(f"{file}: this is {what}, which the figures could replace. Name another folder.")

    def write(self, result: Result, progress: Callable[[str], None]) -> Iterator[str]:
        """Write each, and say where it went. The saved result is first, since all the others can be made from it."""
        if self.save is not None:
            progress("Saving the result")
            result.save(self.save)
            yield f"The result is saved in {self.save}"
        if self.report is not None:
            from bayesrel.report.page import write_report

            progress("Drawing the report")
            write_report(result, self.report)
            yield f"The report is in {self.report}"
        if self.tables is not None:
            progress("Writing the tables")
            exports.write_tables(result, self.tables)
            yield f"The tables are in {self.tables}"
        if self.figures is not None:
            progress("Drawing the figures")
            exports.write_figures(result, self.figures, format=self.figure_format or "svg")
            yield f"The figures are in {self.figures}"
        if self.netcdf is not None:
            progress("Writing the posterior")
            exports.write_netcdf(result, self.netcdf)
            yield f"The posterior is in {self.netcdf}"


def _place(path: Path) -> Path:
    """Through any links, and without case, which some file systems ignore."""
    return Path(os.path.realpath(path).casefold())
