"""Saving a result, and loading it without its study, its logs or any sampling.

The keys here, and the fields of the classes that are written whole, are format 1. A later release may add some, with
defaults for the files that lack them.
"""

import os
from collections.abc import Callable, Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from bayesrel.checks.check import Check
from bayesrel.files import FileName, as_path, check_target, write_whole
from bayesrel.inference.sampling import Sample
from bayesrel.notes import Note
from bayesrel.study.keeping.archive import DAMAGED, read_archive, write_archive
from bayesrel.study.keeping.curves import Curve
from bayesrel.study.keeping.diagrams import Diagram
from bayesrel.study.keeping.setting import Setting
from bayesrel.study.keeping.timelines import LogTimeline, TimelineRow
from bayesrel.study.result import Group, Quantity, Result
from bayesrel.time_units import TimeUnit
from fuzzyrel import FuzzyMeasure
from fuzzyrel.alpha_cuts.table import CutTable
from relmodels.errors import InputError, located

WHAT = "the saved result"


def save_result(result: Result, path: FileName) -> None:
    target, arrays = as_path(path), dict[int, tuple[int, np.ndarray]]()
    check_target(target, result._files, WHAT)

    def keep(array: np.ndarray) -> int:
        return arrays.setdefault(id(array), (len(arrays), array))[0]

    def quantity(each: Quantity) -> dict[str, Any]:
        return {
            "figures": each.figures,
            "draws": None if each.draws is None else keep(each.draws),
            "fuzzy": each.fuzzy and {"alpha": each.fuzzy.alpha, "table": each.fuzzy.tables[0]._asdict()},
            "complement": each.complement and quantity(each.complement),
        }

    sample, folder = result._sample, target.absolute().parent.resolve()
    content = {
        "setting": _written(result._setting) | {"time_unit": _written(result._setting.time_unit)},
        "versions": result._versions,
        "files": [_relative(file, folder) for file in result._files],
        "sample": _written(sample)
        | {"draws": _each(keep, sample.draws), "stats": sample.stats and _each(keep, sample.stats)}
        | {"exact": sorted(sample.exact)},
        "parameters": _each(quantity, result._parameters),
        "measures": _each(quantity, result._measures),
        "groups": {name: [_each(quantity, part) for part in group] for name, group in result._groups.items()},
        "targets": result._targets,
        "decision": result._decision,
        "notes": [_written(note) for note in result.notes],
        "checks": [_written(check) | {"picture": {}} for check in result._checks],
        "pictures": result._pictures,
        "curves": _each(_written, result._curves),
        "diagrams": [_written(each) for each in result._diagrams],
        "timelines": [each and asdict(each) for each in result._timelines],
    }
    write_whole(target, lambda draft: write_archive(draft, content, [each for _, each in arrays.values()]), WHAT)


def load_result(path: FileName) -> Result:
    """The result that `Result.save` or ``bayesrel run --save`` wrote, with its figures, draws, plots and report.

    The file holds data and no code. Nothing is sampled, and neither the study nor its logs need exist.
    """
    source = as_path(path)
    with located(str(source)):
        content, arrays = read_archive(source)
        try:
            result = _restore(content, arrays, source.absolute().parent.resolve())
            result.to_dict()
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise InputError(DAMAGED) from None
    result._files.append(source.resolve())
    return result


def _restore(content: Mapping[str, Any], arrays: list[np.ndarray], folder: Path) -> Result:
    def quantity(each: Mapping[str, Any]) -> Quantity:
        draws = None if each["draws"] is None else arrays[each["draws"]]
        complement = each["complement"] and quantity(each["complement"])
        return Quantity(each["figures"], draws, each["fuzzy"] and _fuzzy(**each["fuzzy"]), complement)

    result, setting, sample = Result.__new__(Result), content["setting"], content["sample"]
    result._setting = _read(Setting, setting, time_unit=_read(TimeUnit, setting["time_unit"]))
    result._versions, result._files = content["versions"], [(folder / each).resolve() for each in content["files"]]
    result._sample = _read(
        Sample,
        sample,
        shape=tuple(sample["shape"]),
        draws=_each(arrays.__getitem__, sample["draws"]),
        stats=sample["stats"] and _each(arrays.__getitem__, sample["stats"]),
        exact=frozenset(sample["exact"]),
    )
    result._parameters, result._measures = _each(quantity, content["parameters"]), _each(quantity, content["measures"])
    result._groups = _each(lambda group: Group(*(_each(quantity, part) for part in group)), content["groups"])
    result._targets, result._decision = content["targets"], content["decision"]
    result.notes = [_read(Note, each) for each in content["notes"]]
    result._checks = [_read(Check, each, parameters=tuple(each["parameters"])) for each in content["checks"]]
    result._pictures, result._curves = content["pictures"], _each(lambda each: _read(Curve, each), content["curves"])
    result._diagrams = [_read(Diagram, each) for each in content["diagrams"]]
    timelines = content.get("timelines", [None] * len(result._setting.logs))
    result._timelines = [each and _timeline(each) for each in timelines]
    return result


def _timeline(content: Mapping[str, Any]) -> LogTimeline:
    rows = [_read(TimelineRow, each) for each in content["rows"]]
    return _read(LogTimeline, content, rows=rows, dates=content["dates"] and tuple(content["dates"]))


def _fuzzy(alpha: list[float], table: Mapping[str, Any]) -> FuzzyMeasure:
    found = {key: np.array(table[key]) for key in ("levels", "lower", "upper", "status")}
    restored = CutTable(**{**table, **found, "at": _each(np.array, table["at"])})
    return FuzzyMeasure.from_tables(np.array(alpha), [restored])


def _each[T](convert: Callable[[Any], T], items: Mapping[str, Any]) -> dict[str, T]:
    return {name: convert(each) for name, each in items.items()}


def _written(record: Any) -> dict[str, Any]:
    return {each.name: getattr(record, each.name) for each in fields(record)}


def _read(kind: Any, content: Mapping[str, Any], **converted: Any) -> Any:
    """A field that a later release added within this format is passed over."""
    return kind(**{each.name: content[each.name] for each in fields(kind) if each.name in content} | converted)


def _relative(file: Path, folder: Path) -> str:
    """So that the inputs stay safe from a later export, even when they and the saved result move together."""
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()
