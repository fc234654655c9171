"""From panel data, which are states seen only at inspections, to the likelihood of a chain's parameters."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel.logs import covariates
from bayesrel.logs.arrays import Codes
from bayesrel.logs.condense import condense
from bayesrel.logs.evidence import Covariate, Observations, Strata, total
from bayesrel.logs.kinds.gaps import Gaps, add_joint, keep_gaps, set_aside
from bayesrel.logs.reading import Reading
from relmodels import MarkovChain
from relmodels.errors import listing, quote
from relmodels.markov import likelihood

MAX_STRATA = 100  # each has a generator of its own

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

    lengths, changed = gaps.end - gaps.start, gaps.before != gaps.after
    given = {name: covariates.of_rows(reading, name, gaps.first_rows) for name in reading.covariates}
    firsts, strata = _strata(reading, given, len(lengths))
    panels = [_condensed(gaps.only(strata == each), n, exact, repeated) for each in range(len(firsts))]
    parts = [likelihood.panel_likelihood(chain, each) for each in panels]
    fastest, work = 1 / float(np.quantile(lengths[lengths > 0], 0.1)), n * sum(len(each.length) for each in panels)
    add_joint(reading, chain, sum(parts[1:], start=parts[0]), gaps, fastest, work)
    if given and reading.chain:
        counts = changed.astype(float), lengths
        seen = [
            Observations(reading.sheet.name, (name,), None, counts=counts, covariates=given[name]) for name in given
        ]
        reading.chain = replace(reading.chain, strata=Strata(parts, firsts, seen))
    reading.facts |= {"gaps": len(lengths), "moves": int(changed.sum()), "watched": total(lengths)}


def _strata(reading: Reading, given: Mapping[str, Mapping[str, Covariate]], size: int) -> tuple[Codes, Codes]:
    """The first gap with each distinct set of covariates, and the set of each gap."""
    columns = {header: each for own in given.values() for header, each in own.items()}
    codes = np.array(
        [np.zeros(size, dtype=int), *(pd.factorize(each.labels, sort=True)[0] for each in columns.values())]
    )
    _, firsts, strata = np.unique(codes, axis=1, return_index=True, return_inverse=True)
    if len(firsts) > MAX_STRATA:
        reading.sheet.fail(
            f"its covariates {listing(columns)} take {len(firsts):,} distinct sets of values, and panel data take at "
            f"most {MAX_STRATA}. Round the numbers, or put them in bands."
        )
    return firsts, strata.ravel()


def _condensed(gaps: Gaps, n: int, exact: frozenset[int], repeated: str | None) -> likelihood.PanelData:
    pairs, lengths, parts = gaps.before * n + gaps.after, gaps.end - gaps.start, []
    for pair in (seen := np.unique(pairs)):
        found = lengths[pairs == pair]
        points, weights = condense(
            np.log(found[found > 0])[None], np.ones((found > 0).sum()), max(_MOST_LENGTHS // len(seen), _ENOUGH_LENGTHS)
        )
        found, weights = np.append(np.exp(points[0]), 0.0), np.append(weights, (found == 0).sum())
        parts.append((np.full((weights > 0).sum(), pair), found[weights > 0], weights[weights > 0]))
    pairs, found, weights = map(np.concatenate, zip(*parts, strict=True))
    return likelihood.PanelData(pairs // n, pairs % n, found, weights, exact, repeated == "entered")
