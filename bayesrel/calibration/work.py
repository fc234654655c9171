"""A calibration as jobs: each block of repeats, and each question of precision."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayesrel.calibration import precision, remarks, scores
from bayesrel.calibration.repeats import Block, Cell, block_sizes, run_block
from bayesrel.diagnostics import Diagnostic
from bayesrel.jobs.keys import digest
from bayesrel.jobs.runner import Runner
from bayesrel.jobs.worker import Outcome
from bayesrel.plain_data import plain
from bayesrel.study.study import Study
from relmodels import InputError, System


class _Repeats(NamedTuple):
    cell: int
    block: int
    repeats: int


class _Question(NamedTuple):
    cell: int
    key: str
    growing: list[str]
    wanted: float
    repeats: int


@dataclass(frozen=True)
class _Work:
    cells: Sequence[Cell]

    def __call__(self, job: _Repeats | _Question) -> dict[str, Any]:
        cell = self.cells[job.cell]
        if isinstance(job, _Repeats):
            return run_block(cell, job.block, job.repeats).to_dict()
        return plain({"prior": cell.label, **precision.answer(cell, job.key, job.growing, job.wanted, job.repeats)})


def run(
    subject: Study | System,
    cells: Sequence[Cell],
    repeats: int,
    wanted: float | None,
    runner: Runner,
    progress: Callable[[float], None],
) -> tuple[dict[str, Any], list[Diagnostic]]:
    design, sizes = cells[0].design, block_sizes(repeats)
    blocks = [_Repeats(place, *each) for place in range(len(cells)) for each in enumerate(sizes)]
    questions = [
        _Question(place, key, growing, wanted, repeats)
        for place, cell in enumerate(cells)
        if wanted and cell.size == cells[0].size
        for key in design.measures
        for growing in precision.questions(cell, key)
    ]
    weights = [1] * len(blocks) + [min(len(sizes), 2) * 4] * len(questions)  # about the blocks that a question takes
    jobs, answers, finished = [*blocks, *questions], dict[int, Any](), 0
    gathered: dict[int, dict[int, Block]] = {place: {} for place in range(len(cells))}
    scored: dict[int, tuple[dict[str, Any], list[Diagnostic]]] = {}

    def done(place: int, outcome: Outcome) -> None:
        """A cell is scored as soon as it is whole, so that the repeats of all are never held at once."""
        nonlocal finished
        job, value = jobs[place], _value(outcome)
        if isinstance(job, _Repeats):
            gathered[job.cell][job.block] = Block.from_dict(value)
            if len(gathered[job.cell]) == len(sizes):
                own = gathered.pop(job.cell)
                scored[job.cell] = _scored(cells[job.cell], Block.joined([own[index] for index in sorted(own)]))
        else:
            answers[place] = value
        progress((finished := finished + weights[place]) / sum(weights))

    keys = [_key(subject, cell) for cell in cells] if runner.resume else []
    progress(0.0)
    runner.run(_Work(cells), jobs, lambda job: digest(keys[job.cell], job[1:]), done)
    in_order = [scored[place] for place in range(len(cells))]
    figures = {name: [each[name] for each, _ in in_order] for name in (*design.measures, *design.inferred)}
    found = {
        "measures": {key: figures[key] for key in design.measures},
        "parameters": {name: figures[name] for name in design.inferred},
        "precision": [answers[place] for place in sorted(answers)],
    }
    notes = [note for _, own in in_order for note in own]
    return found, notes + remarks.on_figures(figures, design.measures, cells[0].level) + remarks.on_model(design)


def _value(outcome: Outcome) -> Any:
    """Figures from only the repeats that could be run would be biased, so any failure stops the whole."""
    if outcome.failure == "crashed":
        raise RuntimeError(f"a block of repeats failed.\n{outcome.trace}")
    if outcome.failure:
        raise InputError(
            f"a block of repeats is lost: {outcome.message}" if outcome.failure == "worker_lost" else outcome.message
        )
    return outcome.value


def _scored(cell: Cell, block: Block) -> tuple[dict[str, Any], list[Diagnostic]]:
    figures = {}
    for name, rows in block.rows.items():
        scored = scores.score(cell, name, rows, has_posterior_mean=name not in block.without_mean)
        mirrored = bool(np.any(scores.columns(rows)["mirrored"]))
        figures[name] = {"prior": cell.label, "size": cell.size, "of_shortfall": mirrored, **scored}
    return figures, remarks.on_block(block)


def _key(subject: Study | System, cell: Cell) -> str:
    """A study's logs matter only through the true values and the sources' own sizes, so they are not in it."""
    design = cell.design
    truth = [repr(design.system._inputs), design.measures, design.from_prior, design.values]
    return digest(subject, truth, cell.label, cell.sources, cell.growing, cell.size, cell.draws, cell.level, cell.seed)
