"""The gaps between a unit's rows in a log of states."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pytensor.graph.traversal import ancestors

from bayesrel.logs.arrays import Array, Selection
from bayesrel.logs.evidence import ChainEvidence, StateGaps, total
from bayesrel.logs.reading import Reading
from relmodels import MarkovChain
from relmodels.aliases import Tensor
from relmodels.errors import quote
from relmodels.markov.likelihood import PanelData


class Gaps(NamedTuple):
    """Intervals of a unit's time, with its state at each end, and the positions of the rows that say so."""

    units: NDArray[np.int64]
    start: Array
    end: Array
    before: NDArray[np.int64]
    after: NDArray[np.int64]
    first_rows: NDArray[np.int64]
    rows: NDArray[np.int64]

    def only(self, chosen: Selection) -> "Gaps":
        return Gaps._make(each[chosen] for each in self)


def set_aside(
    reading: Reading, chain: MarkovChain, gaps: Gaps, bad: NDArray[np.bool_], problem: str, *, keys: Sequence[str] = ()
) -> None:
    flags, gap_of = (
        np.zeros(len(reading.sheet), dtype=bool),
        dict(zip(gaps.rows[bad].tolist(), np.flatnonzero(bad), strict=True)),
    )
    flags[gaps.rows[bad]] = True

    def cause(position: int) -> str:
        gap = gap_of[position]
        transition = (
            f"from {quote(chain.states[gaps.before[gap]])} ({reading.rows([gaps.first_rows[gap]])}) to "
            f"{quote(chain.states[gaps.after[gap]])}"
        )
        return problem.replace("TRANSITION", transition)

    reading.set_aside(flags, cause, keys=keys)


def keep_gaps(reading: Reading, chain: MarkovChain, gaps: Gaps, panel: PanelData | None = None) -> None:
    """For the pointwise likelihood."""
    rows = reading.sheet.cells.index.to_numpy()[gaps.rows]
    reading.gaps = StateGaps(chain, gaps.before, gaps.after, gaps.end - gaps.start, rows, panel)


def add_joint(
    reading: Reading, chain: MarkovChain, expression: Tensor, gaps: Gaps, fastest: float, work: int = 0
) -> None:
    used = set(ancestors([expression]))
    names = tuple(name for name in chain.parameters if chain.scalars[name] in used)
    changes = int((gaps.before != gaps.after).sum())
    typical = max(changes, 1) / total(gaps.end - gaps.start)
    reading.chain = ChainEvidence(
        reading.sheet.name, chain, names, expression, changes, typical, max(fastest, typical), work
    )
    reading.facts["feeds"] = [name for name in chain.parameters if name in (*names, *reading.facts["feeds"])]
