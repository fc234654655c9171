"""From panel data, which are states seen only at inspections, to the likelihood of a chain's parameters."""

import numpy as np

from bayesrel.logs.condense import condense
from bayesrel.logs.evidence import total
from bayesrel.logs.kinds.gaps import Gaps, add_joint, keep_gaps, set_aside
from bayesrel.logs.reading import Reading
from relmodels import MarkovChain
from relmodels.errors import quote
from relmodels.markov import likelihood

_MOST_LENGTHS, _ENOUGH_LENGTHS = 4_000, 120  # of all the gaps, and of those between each two states


def from_panel_data(
    reading: Reading, chain: MarkovChain, gaps: Gaps, exact: frozenset[int], repeated: str | None
) -> None:
    if (n := len(chain.states)) > likelihood.MAX_PANEL_STATES:
        reading.sheet.fail(
            f"the model has {n:,} states, and the limit for panel data is {likelihood.MAX_PANEL_STATES}."
        )
    if reading.log.pooling == "partial":
        reading.sheet.fail("partial pooling needs counted events, which panel data do not give.")
    possible, entered = (each[gaps.before, gaps.after] for each in likelihood.possible_gaps(chain, exact))
    instant, moved = gaps.end == gaps.start, gaps.before != gaps.after
    if repeated is None and (doubtful := entered & ~moved & ~instant).any():
        reading.sheet.fail(
            f"it repeats the exact state {quote(chain.states[gaps.after[doubtful][0]])}. "
            f"Say whether such a row is an inspection "
            'that finds the unit still there, with repeated = "still", or a new entry, with repeated = "entered".',
            gaps.rows[doubtful][0],
            keys=["repeated"],
        )
    direct = np.isin(gaps.before * n + gaps.after, [a * n + b for a, b in likelihood.direct_transitions(chain)])
    sudden = instant & moved & ~(entered & direct)
    set_aside(reading, chain, gaps, sudden, "the unit goes TRANSITION in no time.")
    unseen = " without entering an `exact` state on the way" if exact else ""
    set_aside(reading, chain, gaps, ~possible & ~sudden, f"the model has no way TRANSITION{unseen}.")
    gaps = gaps.only(possible & ~sudden & (moved | ~instant))
    as_seen = gaps.before, gaps.after, gaps.end - gaps.start, np.ones(len(gaps.end))
    keep_gaps(reading, chain, gaps, likelihood.PanelData(*as_seen, exact, repeated == "entered"))
    if not (gaps.end > gaps.start).any():
        reading.sheet.fail("no gap between its rows can be used.")

    pairs, lengths, parts = gaps.before * n + gaps.after, gaps.end - gaps.start, []
    for pair in (seen := np.unique(pairs)):
        found = lengths[pairs == pair]
        points, weights = condense(
            np.log(found[found > 0])[None], np.ones((found > 0).sum()), max(_MOST_LENGTHS // len(seen), _ENOUGH_LENGTHS)
        )
        found, weights = np.append(np.exp(points[0]), 0.0), np.append(weights, (found == 0).sum())
        parts.append((np.full((weights > 0).sum(), pair), found[weights > 0], weights[weights > 0]))
    pairs, found, weights = map(np.concatenate, zip(*parts, strict=True))
    expression = likelihood.panel_likelihood(
        chain, likelihood.PanelData(pairs // n, pairs % n, found, weights, exact, repeated == "entered")
    )
    add_joint(reading, chain, expression, gaps, 1 / float(np.quantile(lengths[lengths > 0], 0.1)), len(found) * n)
    reading.facts |= {"gaps": len(lengths), "moves": int((gaps.before != gaps.after).sum()), "watched": total(lengths)}
