"""`bayesrel calibrate`."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

from bayesrel.cli.arguments import (
    check_names,
    choose_system,
    split_settings,
    study_with_units,
    time_unit_option,
    time_units,
)
from bayesrel.cli.jobs import check_outputs, job_options, progress_bar, resuming
from bayesrel.cli.run import output_options

if TYPE_CHECKING:
    from bayesrel.study.study import Study
    from relmodels import System


@click.command(short_help="Measure the true coverage of intervals, and the data that a precision takes.")
@click.argument("subject", metavar="STUDY")
@click.argument("arguments", nargs=-1, metavar="[NAME=VALUE]...")
@click.option("--sizes", metavar="N,N,...", help="Events for each rate, trials or times. By default 5,10,30,100,300.")
@click.option(
    "--truth",
    type=click.Choice(["fixed", "prior"]),
    default="fixed",
    help="Keep the true values fixed, or draw them from the prior at each repeat.",
)
@click.option(
    "--prior",
    "priors",
    multiple=True,
    metavar="SET",
    help="Priors to compare: study, jeffreys, a TOML file of named sets, or LABEL={NAME={dist=...}}. Repeatable.",
)
@click.option("--observe", multiple=True, metavar="NAME", help="Give the sizes only to this parameter. Repeatable.")
@click.option("--measure", "measures", multiple=True, metavar="KEY", help="In place of the study's. Repeatable.")
@click.option("--precision", type=float, metavar="SHARE", help="Find the size for an interval within ± this: 0.2.")
@click.option(
    "--departure",
    "departures",
    multiple=True,
    metavar="NAME[=SIZE]",
    help="Break the model as real logs do: long_repairs, unequal_units or clusters. Repeatable.",
)
@click.option("--repeats", type=int, metavar="N", help="At each size and prior. By default 1,000.")
@click.option("--draws", type=int, metavar="N", help="Posterior draws in each repeat. By default 4,000.")
@click.option("--interval", type=float, metavar="LEVEL", help="By default the study's, or 0.95.")
@click.option("--seed", type=int, metavar="N", help="By default the study's, or 0.")
@time_unit_option
@job_options
@output_options
def calibrate(
    subject: str,
    arguments: tuple[str, ...],
    sizes: str | None,
    truth: str,
    priors: tuple[str, ...],
    observe: tuple[str, ...],
    measures: tuple[str, ...],
    precision: float | None,
    departures: tuple[str, ...],
    repeats: int | None,
    draws: int | None,
    interval: float | None,
    seed: int | None,
    time_unit: str | None,
    workers: int | None,
    scheduler: str | None,
    resume: str | None,
    as_json: bool,
    report: str | None,
) -> None:
    """Simulate evidence and fit it many times, for STUDY: a study file or a catalogue name.

    NAME=VALUE gives a true value, or a catalogue model's structure. Values left out are the study's estimates or the
    model's defaults, and the result says which.

    \b
    bayesrel calibrate study.toml --precision 0.2
    bayesrel calibrate k_out_of_n n_units=4 failure_rate=2e-4 repair_rate=0.1 --sizes 3,10,30
    """
    from bayesrel.calibration import analysis
    from bayesrel.report import layout
    from bayesrel.report.calibration import calibration_terminal
    from bayesrel.study.study import Study

    source, values, measures = _subject(subject, arguments, measures, time_unit, from_prior=truth == "prior")
    sets, inputs = _prior_sets(priors)
    inputs += source.files if isinstance(source, Study) else []
    check_outputs({"the report": report, "finished work": resume}, inputs)
    with resuming(resume) as store, progress_bar("Calibrating") as progress:
        result = analysis.calibrate(
            source,
            truth="prior" if truth == "prior" else values,
            priors=sets or None,
            sizes=analysis.SIZES if sizes is None else _sizes(sizes),
            observe=observe or None,
            measures=measures or None,
            precision=precision,
            departures=_departures(departures),
            repeats=repeats,
            draws=draws,
            interval=interval,
            seed=seed,
            workers=workers,
            executor=scheduler,
            resume=store,
            progress=progress,
        )
        if report is not None:
            from bayesrel.report.page import write_report

            write_report(result, report)

    content = json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else None
    click.echo(content or calibration_terminal.render(result) + "\n")
    for note in result.notes:
        if note.level == "warning":
            click.echo(layout.note_text(note), err=True)
    if report is not None:
        click.echo(f"The report is in {report}", err=True)


def _departures(given: tuple[str, ...]) -> dict[str, object]:
    from bayesrel.calibration.departures import read_departures

    names, sizes = split_settings(given)
    return {**read_departures(names).present, **sizes}


def _subject(
    subject: str, arguments: tuple[str, ...], measures: tuple[str, ...], time_unit: str | None, *, from_prior: bool
) -> tuple["Study | System", dict[str, object], tuple[str, ...]]:
    """A study or a system, and the true values and measures that are given, with plain numbers for their times."""
    from relmodels.errors import InputError, listing, quote

    words, values = split_settings(arguments)
    if words:
        raise InputError(f"a true value is written NAME=VALUE, not {quote(words[0])}.")
    if Path(subject).suffix or os.path.isfile(subject):
        study, units = study_with_units(subject, time_unit)
        source: Study | System = study
        values = units.values(values, "")
        units.check(study.system)
    else:
        units = time_units(time_unit)
        source, values = choose_system(subject, values, units)
        check_names(source, values)
    if from_prior and values:
        raise InputError(
            f"--truth prior draws the true values, so takes none for {listing(values)}. Fix a parameter in a study."
        )
    return source, values, tuple(units.measure(each, "--measure") for each in measures)


def _sizes(text: str) -> list[int]:
    from relmodels.errors import InputError, quote

    try:
        sizes = [int(each) for each in text.split(",")]
    except ValueError:
        sizes = []
    if not sizes or any(each.strip().startswith("0") for each in text.split(",")):  # as in 1,000
        raise InputError(f"--sizes must be integers above 0, as in 10,30,1000, not {quote(text)}.")
    return sizes


def _prior_sets(given: tuple[str, ...]) -> tuple[dict[str, object], list[Path]]:
    """The sets by label, and the files that they came from."""
    from bayesrel.calibration.prior_sets import read_sets
    from relmodels.errors import InputError, quote

    sets: dict[str, object] = {}
    files = []
    for each in given:
        if each in ("study", "jeffreys"):
            own: Mapping[str, object] = {each: {} if each == "study" else each}
        elif os.path.isfile(each) or each.endswith(".toml"):
            own = read_sets(each)
            files.append(Path(each))
        else:
            own = split_settings([each])[1]
        if not own:
            raise InputError(
                f"--prior {quote(each)} has no set of priors. Give study, jeffreys, a TOML file of named sets, "
                "or LABEL={NAME={dist=...}}."
            )
        for label in own.keys() & sets.keys():
            raise InputError(f"--prior: two sets are named {quote(label)}.")
        sets |= own
    return sets, files
