"""Format 1 of a saved result: the content of its ``result.json``, and the arrays that this refers to by number.

Every key is spelt out, so that renaming a class or a field cannot change the format. A later release may add keys,
with defaults for the files that lack them, and a key that is not known here is passed over.
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bayesrel.diagnostics import Diagnostic
from bayesrel.inference.sampling import Sampling
from bayesrel.results import saved_charts
from bayesrel.results.diagrams import Diagram
from bayesrel.results.plot_data import Curve, PlotData, StoredPlotData
from bayesrel.results.record import CheckOutcome, Group, Quantity, Record, Setting
from bayesrel.results.timelines import LogTimeline, TimelineRow
from bayesrel.time_units import TimeUnit
from fuzzyrel import FuzzyMeasure
from fuzzyrel.alpha_cuts.table import CutTable
from relmodels.parameters import Array

type Written = dict[str, object]
type Stored = Mapping[str, Any]  # as read from a user's file


class _ArrayNumbers:
    """An array that several quantities share is stored once."""

    def __init__(self) -> None:
        self.arrays: list[Array] = []
        self._numbers: dict[int, int] = {}

    def of(self, array: Array) -> int:
        if id(array) not in self._numbers:
            self._numbers[id(array)] = len(self.arrays)
            self.arrays.append(array)
        return self._numbers[id(array)]

    def of_each(self, arrays: Mapping[str, Array]) -> dict[str, int]:
        return {name: self.of(each) for name, each in arrays.items()}


def write(record: Record, plot_data: PlotData, folder: Path) -> tuple[Written, list[Array]]:
    """`folder` is where the file will be."""
    numbers = _ArrayNumbers()
    content: Written = {
        "setting": _write_setting(record.setting),
        "versions": record.versions,
        "files": [_relative(file, folder) for file in record.files],
        "sample": _write_sampling(record, numbers),
        "parameters": _write_quantities(record.parameters, numbers),
        "measures": _write_quantities(record.measures, numbers),
        "groups": {
            name: [_write_quantities(group.parameters, numbers), _write_quantities(group.measures, numbers)]
            for name, group in record.groups.items()
        },
        "targets": record.targets,
        "decision": record.decision,
        "structure": record.structure,
        "forecast": record.forecast,
        "notes": [_write_note(each) for each in record.notes],
        "checks": [_write_check(each) for each in record.checks],
        "pictures": plot_data.pictures,
        "charts": [saved_charts.write(each) for each in plot_data.charts],
        "curves": {name: _write_curve(each) for name, each in plot_data.curves.items()},
        "diagrams": [_write_diagram(each) for each in plot_data.diagrams],
        "timelines": [each and _write_timeline(each) for each in plot_data.timelines],
    }
    return content, numbers.arrays


def read(content: Stored, arrays: Sequence[Array], folder: Path) -> tuple[Record, StoredPlotData]:
    """`folder` is where the file is."""
    checks = [_read_check(each) for each in content["checks"]]
    record = Record(
        setting=_read_setting(content["setting"]),
        versions=content["versions"],
        files=[(folder / each).resolve() for each in content["files"]],
        sampling=_read_sampling(content["sample"], arrays),
        draws={name: arrays[number] for name, number in content["sample"]["draws"].items()},
        parameters=_read_quantities(content["parameters"], arrays),
        measures=_read_quantities(content["measures"], arrays),
        groups={
            name: Group(_read_quantities(parameters, arrays), _read_quantities(measures, arrays))
            for name, (parameters, measures) in content["groups"].items()
        },
        targets=content["targets"],
        decision=content["decision"],
        structure=content.get("structure"),
        forecast=content.get("forecast"),
        notes=[_read_note(each, checks) for each in content["notes"]],
        checks=checks,
    )
    timelines = content.get("timelines", [None] * len(record.setting.logs))
    plot_data = StoredPlotData(
        pictures=content["pictures"],
        charts=[saved_charts.read(each) for each in content.get("charts", [])],
        curves={name: _read_curve(each) for name, each in content["curves"].items()},
        diagrams=[_read_diagram(each) for each in content["diagrams"]],
        timelines=[each and _read_timeline(each) for each in timelines],
    )
    return record, plot_data


def _relative(file: Path, folder: Path) -> str:
    """So that the inputs stay safe from a later export, even when they and the saved result move together."""
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()


def _write_setting(setting: Setting) -> Written:
    return {
        "title": setting.title,
        "description": setting.description,
        "time_unit": {"word": setting.time_unit.word, "multiplier": setting.time_unit.multiplier},
        "interval": setting.interval,
        "seed": setting.seed,
        "model": setting.model,
        "logs": setting.logs,
        "fits": setting.fits,
        "traits": setting.traits,
        "families": setting.families,
        "inputs": setting.inputs,
    }


def _read_setting(stored: Stored) -> Setting:
    return Setting(
        title=stored["title"],
        description=stored["description"],
        time_unit=TimeUnit(word=stored["time_unit"]["word"], multiplier=stored["time_unit"]["multiplier"]),
        interval=stored["interval"],
        seed=stored["seed"],
        model=stored["model"],
        logs=stored["logs"],
        fits=stored["fits"],
        traits=stored["traits"],
        families=stored["families"],
        inputs=stored["inputs"],
    )


def _write_sampling(record: Record, numbers: _ArrayNumbers) -> Written:
    sampling = record.sampling
    return {
        "sampler": sampling.sampler,
        "shape": sampling.shape,
        "draws": numbers.of_each(record.draws),
        "stats": sampling.stats and numbers.of_each(sampling.stats),
        "exact": sorted(sampling.exact),
        "is_cut_short": sampling.is_cut_short,
    }


def _read_sampling(stored: Stored, arrays: Sequence[Array]) -> Sampling:
    return Sampling(
        sampler=stored["sampler"],
        shape=tuple(stored["shape"]),
        stats=stored["stats"] and {name: arrays[number] for name, number in stored["stats"].items()},
        exact=frozenset(stored["exact"]),
        is_cut_short=stored["is_cut_short"],
    )


def _write_quantities(quantities: Mapping[str, Quantity], numbers: _ArrayNumbers) -> Written:
    return {name: _write_quantity(each, numbers) for name, each in quantities.items()}


def _read_quantities(stored: Stored, arrays: Sequence[Array]) -> dict[str, Quantity]:
    return {name: _read_quantity(each, arrays) for name, each in stored.items()}


def _write_quantity(quantity: Quantity, numbers: _ArrayNumbers) -> Written:
    return {
        "figures": quantity.estimates,
        "draws": None if quantity.draws is None else numbers.of(quantity.draws),
        "fuzzy": quantity.fuzzy and _write_fuzzy(quantity.fuzzy),
        "complement": quantity.complement and _write_quantity(quantity.complement, numbers),
    }


def _read_quantity(stored: Stored, arrays: Sequence[Array]) -> Quantity:
    return Quantity(
        estimates=stored["figures"],
        draws=None if stored["draws"] is None else arrays[stored["draws"]],
        fuzzy=stored["fuzzy"] and _read_fuzzy(stored["fuzzy"]),
        complement=stored["complement"] and _read_quantity(stored["complement"], arrays),
    )


def _write_fuzzy(fuzzy: FuzzyMeasure) -> Written:
    table = fuzzy.tables[0]
    return {
        "alpha": fuzzy.alpha,
        "table": {
            "levels": table.levels,
            "lower": table.lower,
            "upper": table.upper,
            "yager": table.yager,
            "centroid": table.centroid,
            "converged": table.converged,
            "status": table.status,
            "at": table.at,
        },
    }


def _read_fuzzy(stored: Stored) -> FuzzyMeasure:
    table = stored["table"]
    cuts = CutTable(
        levels=np.array(table["levels"]),
        lower=np.array(table["lower"]),
        upper=np.array(table["upper"]),
        yager=table["yager"],
        centroid=table["centroid"],
        converged=table["converged"],
        status=np.array(table["status"]),
        at={name: np.array(each) for name, each in table["at"].items()},
    )
    return FuzzyMeasure.from_tables(np.array(stored["alpha"]), [cuts])


def _write_note(note: Diagnostic) -> Written:
    return {
        "code": note.code,
        "message": note.message,
        "level": note.level,
        "parameters": note.parameters,
        "log": note.log,
        "values": note.values,
    }


def _read_note(stored: Stored, checks: Sequence[CheckOutcome]) -> Diagnostic:
    """In a file whose notes do not name their parameters, that of a failed check takes the check's."""
    of_check = next((each.parameters for each in checks if each.details.get("message") == stored["message"]), ())
    return Diagnostic(
        code=stored["code"],
        message=stored["message"],
        level=stored["level"],
        parameters=tuple(stored.get("parameters", of_check)),
        log=stored.get("log"),
        values=stored.get("values", {}),
    )


def _write_check(check: CheckOutcome) -> Written:
    return {
        "code": check.code,
        "finding": check.finding,
        "p_value": check.p_value,
        "details": check.details,
        "picture": {},
        "failed": check.failed,
        "threshold": check.threshold,
        "parameters": check.parameters,
        "log": check.log,
        "subject": check.subject,
    }


def _read_check(stored: Stored) -> CheckOutcome:
    return CheckOutcome(
        code=stored["code"],
        finding=stored["finding"],
        p_value=stored["p_value"],
        details=stored["details"],
        failed=stored["failed"],
        threshold=stored["threshold"],
        parameters=tuple(stored["parameters"]),
        log=stored["log"],
        subject=stored["subject"],
    )


def _write_curve(curve: Curve) -> Written:
    return {
        "times": curve.times,
        "middle": curve.middle,
        "band": curve.band,
        "draws": curve.draws,
        "cut_times": curve.cut_times,
        "support": curve.support,
        "remarks": curve.notes,
    }


def _read_curve(stored: Stored) -> Curve:
    return Curve(
        times=stored["times"],
        middle=stored["middle"],
        band=stored["band"],
        draws=stored["draws"],
        cut_times=stored["cut_times"],
        support=stored["support"],
        notes=stored["remarks"],
    )


def _write_diagram(diagram: Diagram) -> Written:
    return {
        "caption": diagram.caption,
        "boxes": diagram.boxes,
        "arrows": diagram.arrows,
        "down": diagram.down,
        "stacked": diagram.stacked,
    }


def _read_diagram(stored: Stored) -> Diagram:
    return Diagram(
        caption=stored["caption"],
        boxes=stored["boxes"],
        arrows=stored["arrows"],
        down=stored["down"],
        stacked=stored["stacked"],
    )


def _write_timeline(timeline: LogTimeline) -> Written:
    return {
        "rows": [_write_row(each) for each in timeline.rows],
        "start": timeline.start,
        "end": timeline.end,
        "dates": timeline.dates,
        "units": timeline.units,
        "most_failed": timeline.most_failed,
        "longest_down": timeline.longest_down,
    }


def _read_timeline(stored: Stored) -> LogTimeline:
    return LogTimeline(
        rows=[_read_row(each) for each in stored["rows"]],
        start=stored["start"],
        end=stored["end"],
        dates=stored["dates"] and tuple(stored["dates"]),
        units=stored["units"],
        most_failed=stored["most_failed"],
        longest_down=stored["longest_down"],
    )


def _write_row(row: TimelineRow) -> Written:
    return {
        "name": row.name,
        "copies": row.copies,
        "is_stand_in": row.is_stand_in,
        "windows": row.windows,
        "outages": row.outages,
        "failures": row.failures,
        "planned": row.planned,
    }


def _read_row(stored: Stored) -> TimelineRow:
    return TimelineRow(
        name=stored["name"],
        copies=stored["copies"],
        is_stand_in=stored["is_stand_in"],
        windows=stored["windows"],
        outages=stored["outages"],
        failures=stored["failures"],
        planned=stored["planned"],
    )
