"""A calibration as jobs: each block of repeats, and each search for a sample size."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from bayesrel.calibration import diagnostics, precision, scores
from bayesrel.calibration.records import CellRecord, SampleSizeRecord, ScoresRecord
from bayesrel.calibration.repeats import Block, Cell, block_sizes, run_block
from bayesrel.diagnostics import Diagnostic
from bayesrel.jobs.keys import digest
from bayesrel.jobs.runner import Runner
from bayesrel.jobs.worker import Outcome
from bayesrel.plain_data import plain
from bayesrel.study.study import Study
from relmodels import InputError, System


class _BlockJob(NamedTuple):
    cell: int
    block: int
    repeats: int


class _SampleSizeJob(NamedTuple):
    cell: int
    key: str
    varied: list[str]
    target: float
    repeats: int


@dataclass(frozen=True)
class _Work:
    cells: Sequence[Cell]

    def __call__(self, job: _BlockJob | _SampleSizeJob) -> object:
        cell = self.cells[job.cell]
        if isinstance(job, _BlockJob):
            return run_block(cell, job.block, job.repeats).to_dict()
        return plain(precision.sample_size(cell, job.key, job.varied, job.target, job.repeats))


def run(
    subject: Study | System,
    cells: Sequence[Cell],
    repeats: int,
    target: float | None,
    runner: Runner,
    progress: Callable[[float], None],
) -> tuple[ScoresRecord, list[Diagnostic]]:
    design, sizes = cells[0].design, block_sizes(repeats)
    blocks = [_BlockJob(index, *each) for index in range(len(cells)) for each in enumerate(sizes)]
    searches = [
        _SampleSizeJob(index, key, varied, target, repeats)
        for index, cell in enumerate(cells)
        if target and cell.size == cells[0].size
        for key in design.measures
        for varied in precision.source_sets(cell, key)
    ]
    weights = [1] * len(blocks) + [min(len(sizes), 2) * 4] * len(searches)  # about the blocks that a search takes
    jobs, sample_sizes, finished = [*blocks, *searches], dict[int, SampleSizeRecord](), 0
    gathered: dict[int, dict[int, Block]] = {index: {} for index in range(len(cells))}
    scored: dict[int, tuple[dict[str, CellRecord], list[Diagnostic]]] = {}

    def done(index: int, outcome: Outcome) -> None:
        """A cell is scored as soon as it is complete, so that the repeats of all are never held at once."""
        nonlocal finished
        job, value = jobs[index], _value(outcome)
        if isinstance(job, _BlockJob):
            gathered[job.cell][job.block] = Block.from_dict(value)
            if len(gathered[job.cell]) == len(sizes):
                own = gathered.pop(job.cell)
                scored[job.cell] = _scored(cells[job.cell], Block.concatenate([own[block] for block in sorted(own)]))
        else:
            sample_sizes[index] = value
        progress((finished := finished + weights[index]) / sum(weights))

    keys = [_key(subject, cell) for cell in cells] if runner.resume else []
    progress(0.0)
    runner.run(_Work(cells), jobs, lambda job: digest(keys[job.cell], job[1:]), done)
    in_order = [scored[index] for index in range(len(cells))]
    records = {name: [each[name] for each, _ in in_order] for name in (*design.measures, *design.inferred)}
    found: ScoresRecord = {
        "measures": {key: records[key] for key in design.measures},
        "parameters": {name: records[name] for name in design.inferred},
        "precision": [sample_sizes[index] for index in sorted(sample_sizes)],
    }
    notes = [note for _, own in in_order for note in own]
    return found, notes + diagnostics.on_scores(records, design.measures, cells[0].level) + diagnostics.on_model(design)


def _value(outcome: Outcome) -> Any:
    """Scores from only the repeats that could be run would be biased, so any failure stops the run."""
    if outcome.failure == "crashed":
        raise RuntimeError(f"a block of repeats failed.\n{outcome.trace}")
    if outcome.failure:
        raise InputError(
            f"a block of repeats is lost: {outcome.message}" if outcome.failure == "worker_lost" else outcome.message
        )
    return outcome.value


def _scored(cell: Cell, block: Block) -> tuple[dict[str, CellRecord], list[Diagnostic]]:
    records = {
        name: scores.score(cell, name, rows, has_posterior_mean=name not in block.without_mean)
        for name, rows in block.rows.items()
    }
    return records, diagnostics.on_block(block)


def _key(subject: Study | System, cell: Cell) -> str:
    """A study's logs matter only through the true values and the sources' own sizes, so they are not in it."""
    design = cell.design
    truth = [repr(design.system.inputs), design.measures, design.from_prior, design.values]
    return digest(
        subject.plan if isinstance(subject, Study) else subject,
        truth,
        cell.label,
        cell.sources,
        cell.varied,
        cell.size,
        cell.draws,
        cell.level,
        cell.seed,
    )
