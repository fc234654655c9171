"""Running a calibration: each set of priors at each size, and then the sample sizes for a precision."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

import relmodels
from bayesrel.calibration import precision as precisions
from bayesrel.calibration import work
from bayesrel.calibration.departures import Departures, DeparturesSource, read_departures
from bayesrel.calibration.design import Design, of_model
from bayesrel.calibration.lifetimes import MAX_TIMES, MIN_TIMES
from bayesrel.calibration.prior_sets import PriorSets, read_sets, sources_by_set
from bayesrel.calibration.records import SettingsRecord, TruthRecord
from bayesrel.calibration.repeats import Cell
from bayesrel.calibration.result import Calibration
from bayesrel.calibration.study_design import of_study
from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.jobs.runner import Runner
from bayesrel.study.plan import StudySource
from bayesrel.study.study import Study
from relmodels import System
from relmodels.errors import InputError, located, quote, unknown
from relmodels.schema import Number, Table, Whole

SIZES, REPEATS, DRAWS = (5, 10, 30, 100, 300), 1_000, 4_000

# Where they are left open, the draws and repeats fall through these until the counted cost is within the seconds.
_BUDGETS = ((DRAWS, REPEATS, 90), (2_000, 1_000, 120), (2_000, 400, 180), (1_000, 200, 900))
_SECONDS_A_DRAW = {"times": 1.5e-6, "other": 4e-8}

_listed = BeforeValidator(lambda each: [each] if isinstance(each, str | int) else each)


class _Options(Table):
    sizes: Annotated[list[Annotated[Whole, Field(ge=1, le=precisions.MAX_EVENTS)]], _listed] = Field(
        min_length=1, max_length=50
    )
    repeats: Whole | None = Field(ge=20, le=100_000)
    draws: Whole | None = Field(ge=200, le=400_000)
    seed: Whole | None = Field(ge=0)
    interval: Number | None = Field(gt=0, lt=1)
    precision: Number | None = Field(gt=0, lt=1)
    measures: Annotated[list[str], _listed, Field(min_length=1)] | None
    observe: Annotated[list[str], _listed, Field(min_length=1)] | None


def calibrate(
    study: StudySource | Study | System,
    /,
    *,
    truth: str | Mapping[str, Any] | None = None,
    priors: PriorSets | None = None,
    sizes: Sequence[int] = SIZES,
    observe: Sequence[str] | None = None,
    measures: Sequence[str] | None = None,
    precision: float | None = None,
    departures: DeparturesSource = None,
    repeats: int | None = None,
    draws: int | None = None,
    interval: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    resume: str | os.PathLike[str] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Calibration:
    """Simulate evidence and fit it many times, to measure the bias, width and true coverage of a study's intervals.

    Parameters
    ----------
    study
        A study file, its content as a dict, or a `Study`; or a model, as a catalogue name or a `relmodels.System`.
    truth
        True values by name. Any left out are the study's estimates, or the model's defaults, and the result says so.
        With ``"prior"``, each repeat draws them afresh from the prior.
    priors
        Sets of priors to compare, as ``{label: {parameter: prior}}`` or a TOML file of that. A set may be
        ``"jeffreys"``. A parameter that a set leaves out keeps the study's prior.
    sizes
        Each is a number of events for a rate, of trials for a probability, and of times for a fitted distribution.
    observe
        The parameters that get those sizes; by default all that have evidence or a prior. The others keep as much
        evidence as the study has, or without a study are known.
    measures, interval, seed
        In place of the study's.
    precision
        Also find the size at which half the HPD interval's width is this share of the value.
    departures
        How the simulated logs break the model: any of ``"long_repairs"``, ``"unequal_units"`` and ``"clusters"``; or
        a dict of their sizes, which are a lognormal's sigma, a coefficient of variation, and a share of the failures.
    repeats, draws
        At each size and prior, and posterior draws in each repeat: 1,000 and 4,000, or fewer for slow measures.
    workers, executor, resume
        Where the blocks of repeats run, and a file that keeps those that are finished, as for `run_fleet`.
    progress
        Called with the share of the work that is done.

    Examples
    --------
    >>> import bayesrel
    >>> result = bayesrel.calibrate(
    ...     "repairable_unit", truth={"failure_rate": 0.01}, measures=["mttf"], sizes=[5], repeats=200
    ... )
    >>> coverage = result.summary().loc["mttf", "default", 5]["coverage"]
    >>> bool(coverage["wald"] < coverage["eti"])
    True
    """
    given: dict[str, object] = {"sizes": sizes, "repeats": repeats, "draws": draws, "seed": seed, "interval": interval}
    options = _Options.parse(given | {"precision": precision, "measures": measures, "observe": observe})
    runner = Runner(workers, executor, resume)
    if isinstance(study, str) and not Path(study).suffix and not os.path.isfile(study):
        study = relmodels.get(study)
    subject = study if isinstance(study, Study | System) else Study(study)
    design = _design(subject, truth, options, read_departures(departures))
    table = subject.plan.table if isinstance(subject, Study) else None
    own_label = "study" if table else "default"
    sets = sources_by_set(design, {own_label: {}} if priors is None else read_sets(priors))
    level = options.interval or (table.interval if table else 0.95)
    default_seed = table.seed if table else 0
    seed = default_seed if options.seed is None else options.seed
    sizes = _checked_sizes(design, options.sizes)
    draws, repeats, notes = _budget(design, options, len(sets) * len(sizes))
    cells = [
        Cell(design, label, sources, design.observed, size, draws, level, seed)
        for label, sources in sets.items()
        for size in sizes
    ]
    settings: SettingsRecord = {
        "title": table.title if table else "",
        "time_unit": str(table.time_unit) if table else None,
        "model": {"name": design.system.name, "structure": design.system.structure},
        "interval": level,
        "sizes": sizes,
        "repeats": repeats,
        "draws": draws,
        "seed": seed,
        "truth": _truth_record(design),
        "departures": design.departures.present,
        "evidence": {
            each.name: {"kind": each.kind, "size": "n" if each.name in design.observed else each.own_size}
            for each in design.sources
        },
        "priors": {
            label: {name: prior.to_dict() if prior else None for each in sources for name, prior in each.priors.items()}
            for label, sources in sets.items()
        },
    }
    found, found_notes = work.run(subject, cells, repeats, options.precision, runner, progress or (lambda _: None))
    files = list(subject.files) if isinstance(subject, Study) else []
    if isinstance(priors, str | os.PathLike):
        files.append(Path(priors).resolve())
    return Calibration({**settings, **found}, [*design.notes, *notes, *found_notes], files)


def _design(subject: Study | System, truth: object, options: _Options, departures: Departures) -> Design:
    if isinstance(truth, str) and truth != "prior":
        raise InputError(f"truth: {unknown('truth', truth, ['prior'])} Fixed values are given by name.")
    if not isinstance(truth, str | Mapping | None):
        raise InputError(f'truth: must be a dict of values by name, or "prior", not {quote(truth)}.')
    given, from_prior = truth if isinstance(truth, Mapping) else {}, isinstance(truth, str)
    if isinstance(subject, Study):
        system, usual = subject.system, subject.plan.measures
    else:
        with located("truth"):
            system, given = subject.specialise(given)
        usual = system.usual_measures()
    with located("measures"):
        keys = list(dict.fromkeys(map(system.measure_key, options.measures or usual)))
        if not keys:
            raise InputError("name at least one to calibrate.")
    if isinstance(subject, Study):
        return of_study(subject, keys, given, options.observe, from_prior=from_prior, departures=departures)
    return of_model(system, keys, given, options.observe, from_prior=from_prior, departures=departures)


def _checked_sizes(design: Design, sizes: Sequence[int]) -> list[int]:
    for source in design.sources:
        is_sized = source.kind == "times" and source.name in design.observed
        if is_sized and not MIN_TIMES <= min(sizes) <= max(sizes) <= MAX_TIMES:
            raise InputError(f"sizes: {source.name} is fitted, so each must be from {MIN_TIMES} to {MAX_TIMES:,}.")
    if design.departing and max(sizes) > MAX_TIMES:
        raise InputError(f"sizes: with departures each record is simulated, so each must be at most {MAX_TIMES:,}.")
    return sorted(set(sizes))


def _budget(design: Design, options: _Options, cells: int) -> tuple[int, int, list[Diagnostic]]:
    """The draws and repeats. The cost is counted, not timed, so results do not depend on load."""
    cost = sum(map(design.system.cost, design.measures))
    cost += sum(_SECONDS_A_DRAW.get(each.kind, _SECONDS_A_DRAW["other"]) for each in design.sources)
    draws, repeats = options.draws or DRAWS, options.repeats or REPEATS
    if options.repeats is None:
        for usual, repeats, seconds in _BUDGETS:
            draws = options.draws or usual
            if cost * draws * repeats * cells <= seconds:
                break
        else:
            raise InputError(
                f"repeats: even {repeats} would take about {cost * draws * repeats * cells / 60:,.0f} minutes. Ask for "
                "fewer sizes, priors or measures, or state the repeats to run it anyway."
            )
    notes = []
    if options.repeats is None and (repeats < REPEATS or draws < (options.draws or DRAWS)):
        message = f"To save time there are {repeats:,} repeats of {draws:,} draws. State `repeats` for more."
        notes.append(info("monte_carlo_error", message))
    if draws < 2_000:
        message = f"An HPD interval from {draws:,} draws is too short, so covers less often than a study's own would."
        notes.append(warning("few_draws", message))
    return draws, repeats, notes


def _truth_record(design: Design) -> TruthRecord:
    drawn = design.inferred if design.from_prior else []
    measures = {}
    for key in [] if design.from_prior else design.measures:
        with located("truth"), relmodels.accuracy.collecting():
            measures[key] = float(design.system.evaluate(key, parameters=design.values))
            if not math.isfinite(measures[key]):
                raise InputError(f"{key} is infinite at these values, so no interval can cover it.")
    return {
        "kind": "prior" if design.from_prior else "fixed",
        "parameters": {
            name: {
                "value": None if name in drawn else design.values[name],
                "origin": "drawn from the prior" if name in drawn else design.origins[name],
                "inferred": name in design.inferred,
            }
            for name in design.system.parameters
            if name in design.values
        },
        "measures": measures,
    }
