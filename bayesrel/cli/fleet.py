"""`bayesrel fleet`."""

import json
from pathlib import Path

import click

from bayesrel.cli.jobs import check_outputs, job_options, progress_bar, resuming


@click.command(short_help="Run a study for each site or class in its logs, and rank them.")
@click.argument("study_file", metavar="STUDY")
@click.option("--by", required=True, metavar="COLUMN", help="The header of the column that names the groups.")
@click.option("--rank-by", metavar="NAME", help="A measure or a parameter. By default the study's first measure.")
@click.option("--order", type=click.Choice(["ascending", "descending"]), help="By default, what seems worst first.")
@click.option("--group-size", type=int, metavar="N", help="The units in every group, in place of a log's fleet_size.")
@job_options
@click.option("--json", "as_json", is_flag=True, help="Print every group's whole result as JSON instead of a table.")
@click.option("--csv", metavar="FILE.csv", help="Write the ranked table for a spreadsheet.")
@click.option("--report", metavar="FILE.html", help="Write a self-contained HTML report.")
def fleet(
    study_file: str,
    by: str,
    rank_by: str | None,
    order: str | None,
    group_size: int | None,
    workers: int | None,
    scheduler: str | None,
    resume: str | None,
    as_json: bool,
    csv: str | None,
    report: str | None,
) -> None:
    """Run the study file STUDY for each group of its logs, and rank the groups.

    A group that cannot be run is reported, and the others go on. An interrupted run resumes when it is repeated.

    \b
    bayesrel example pump_stations
    bayesrel fleet pump_stations.toml --by Station --report stations.html
    """
    from bayesrel import files
    from bayesrel.fleet import analysis
    from bayesrel.report import layout
    from bayesrel.report.fleet import fleet_terminal
    from bayesrel.study.plan import read_plan
    from bayesrel.wording import plural

    plan = read_plan(study_file)
    check_outputs({"the table": csv, "the report": report, "finished work": resume}, analysis.input_files(plan))
    with resuming(resume) as store:
        with progress_bar("Running the groups") as progress:
            result = analysis.run_fleet(
                plan,
                by=by,
                rank_by=rank_by,
                order=order,
                group_size=group_size,
                workers=workers,
                executor=scheduler,
                resume=store,
                progress=progress,
            )
        if csv is not None:
            files.write_whole(Path(csv), f"\ufeff{result.to_csv()}", "the table")  # the mark tells Excel it is UTF-8
        if report is not None:
            from bayesrel.report.page import write_report

            write_report(result, report)

    content = json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else None
    click.echo(content or fleet_terminal.render(result) + "\n")
    for note in fleet_terminal.warnings(result):
        click.echo(layout.note_text(note), err=True)
    if result.resumed:
        click.echo(f"Took {plural(result.resumed, 'finished group')} from an earlier run.", err=True)
    for what, name in (("table", csv), ("report", report)):
        if name is not None:
            click.echo(f"The {what} is in {name}", err=True)
