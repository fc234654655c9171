"""From the gaps between a unit's rows to evidence about a chain's parameters."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pytensor.graph.traversal import ancestors

from bayesrel.logs.condense import condense
from bayesrel.logs.evidence import ChainEvidence, Exposure, Groups, History, Observations, Times, total
from bayesrel.logs.reading import Reading
from bayesrel.logs.values.labels import Labels
from relmodels import MarkovChain
from relmodels.engines.markov import likelihood
from relmodels.errors import listing, quote
from relmodels.parameters import Array

_MOST_LENGTHS, _ENOUGH_LENGTHS = 4_000, 120  # of all the gaps, and of those between each two states
_MOST_STATES_CHECKED = 12


class Gaps(NamedTuple):
    """Stretches of a unit's time, with its state at each end, and the positions of the rows that say so."""

    units: NDArray[np.int64]
    start: Array
    end: Array
    before: NDArray[np.int64]
    after: NDArray[np.int64]
    first_rows: NDArray[np.int64]
    rows: NDArray[np.int64]

    def only(self, chosen: Any) -> "Gaps":
        return Gaps(*(each[chosen] for each in self))


def _set_aside(reading: Reading, chain: MarkovChain, gaps: Gaps, bad: NDArray[np.bool_], problem: str) -> None:
    flags, gap_of = (
        np.zeros(len(reading.sheet), dtype=bool),
        dict(zip(gaps.rows[bad].tolist(), np.flatnonzero(bad), strict=True)),
    )
    flags[gaps.rows[bad]] = True

    def cause(position: int) -> str:
        gap = gap_of[position]
        move = (
            f"from {quote(chain.states[gaps.before[gap]])} ({reading.rows([gaps.first_rows[gap]])}) to "
            f"{quote(chain.states[gaps.after[gap]])}"
        )
        return problem.replace("MOVE", move)

    reading.set_aside(flags, cause)


def _add_joint(
    reading: Reading, chain: MarkovChain, expression: Any, gaps: Gaps, fastest: float, work: int = 0
) -> None:
    used = set(ancestors([expression]))
    names = tuple(name for name in chain.parameters if chain._symbols[name] in used)
    changes = int((gaps.before != gaps.after).sum())
    typical = max(changes, 1) / total(gaps.end - gaps.start)
    reading.chain = ChainEvidence(reading.sheet.name, names, expression, changes, typical, max(fastest, typical), work)
    reading.facts["feeds"] = [name for name in chain.parameters if name in (*names, *reading.facts["feeds"])]


def from_visits(reading: Reading, chain: MarkovChain, gaps: Gaps, exact: frozenset[int]) -> None:
    if (n := len(chain.states)) > likelihood.MAX_VISITED_STATES:
        reading.sheet.fail(
            f"the model has {n:,} states, and the limit for a log of visits is {likelihood.MAX_VISITED_STATES}."
        )
    if reading.log.pooling == "partial":
        reading.sheet.fail("partial pooling needs counted events, which a log of visits does not give.")
    possible, entered = (each[gaps.before, gaps.after] for each in likelihood.possible_gaps(chain, exact))
    instant, moved = gaps.end == gaps.start, gaps.before != gaps.after
    direct = np.isin(gaps.before * n + gaps.after, [a * n + b for a, b in likelihood.direct_moves(chain)])
    sudden = instant & moved & ~(entered & direct)
    _set_aside(reading, chain, gaps, sudden, "the unit goes MOVE in no time.")
    unseen = " without entering an `exact` state on the way" * bool(exact)
    _set_aside(reading, chain, gaps, ~possible & ~sudden, f"the model has no way MOVE{unseen}.")
    gaps = gaps.only(possible & ~sudden & (moved | ~instant))
    if not (gaps.end > gaps.start).any():
        reading.sheet.fail("no gap between its rows can be used.")

    pairs, lengths, parts = gaps.before * n + gaps.after, gaps.end - gaps.start, []
    # A row that repeats an exact state shows that the unit is still there, not that it has entered it again.
    for pair in (seen := np.unique(pairs)):
        found = lengths[pairs == pair]
        points, weights = condense(
            np.log(found[found > 0])[None], np.ones((found > 0).sum()), max(_MOST_LENGTHS // len(seen), _ENOUGH_LENGTHS)
        )
        found, weights = np.append(np.exp(points[0]), 0.0), np.append(weights, (found == 0).sum())
        parts.append((np.full((weights > 0).sum(), pair), found[weights > 0], weights[weights > 0]))
    pairs, found, weights = map(np.concatenate, zip(*parts, strict=True))
    expression = likelihood.visits_likelihood(chain, likelihood.Visits(pairs // n, pairs % n, found, weights, exact))
    _add_joint(reading, chain, expression, gaps, 1 / float(np.quantile(lengths[lengths > 0], 0.1)), len(found) * n)
    reading.facts |= {"gaps": len(lengths), "moves": int((gaps.before != gaps.after).sum()), "watched": total(lengths)}


def from_path(reading: Reading, chain: MarkovChain, gaps: Gaps, units: Labels, groups: pd.Categorical | None) -> None:
    n = len(chain.states)
    pairs, moved = gaps.before * n + gaps.after, gaps.before != gaps.after
    impossible = moved & ~np.isin(pairs, [a * n + b for a, b in likelihood.direct_moves(chain)])
    _set_aside(
        reading,
        chain,
        gaps,
        impossible,
        'the model has no move MOVE. If a row may be missing between them, observed = "visits" allows for that.',
    )
    owners = (
        Labels(gaps.units[~impossible], units.names)
        if groups is None
        else Labels(groups.codes[~impossible].astype(int), groups.categories)
    )
    gaps, pairs, moved = gaps.only(~impossible), pairs[~impossible], moved[~impossible]
    lengths = gaps.end - gaps.start
    if not lengths.any():
        reading.sheet.fail("no gap between its rows can be used.")

    made = {
        divmod(int(pair), n): int(count)
        for pair, count in zip(*np.unique(pairs[moved], return_counts=True), strict=True)
    }
    times = np.bincount(gaps.before, lengths, n)
    counted, rest = likelihood.path_likelihood(chain, likelihood.Path(made, times))
    name, origin = reading.sheet.name, gaps.start.min()
    for parameter, (moves, factors) in counted.items():
        events, weights = np.isin(pairs, [a * n + b for a, b in moves]), factors[gaps.before]
        at_risk = weights > 0
        history = History(
            "time",
            gaps.end[events] - origin,
            gaps.units[events],
            gaps.start[at_risk] - origin,
            gaps.end[at_risk] - origin,
            gaps.units[at_risk],
            weights[at_risk],
        )
        by_owner = Groups.added_up(
            "unit" if groups is None else "group", owners.codes, owners.names, events, weights * lengths, timed=True
        )
        evidence = Exposure(int(events.sum()), float(factors @ times))
        reading.observations.append(Observations(name, (parameter,), evidence, None, by_owner, history))
    reading.facts |= {"feeds": list(counted), "moves": int(moved.sum()), "watched": total(lengths)}
    if rest is not None:
        exits = np.bincount(gaps.before[moved], minlength=n)
        _add_joint(reading, chain, rest, gaps, float(np.max(np.maximum(exits, 1)[times > 0] / times[times > 0])))
    if reading.log.pooling == "partial" and not counted:
        reading.sheet.fail("partial pooling needs a rate whose events can be counted apart, and this model has none.")
    reading.observations += _stays(name, chain, gaps, moved)

    last = np.append(gaps.units[1:] != gaps.units[:-1], True)
    leaves = np.isin(gaps.after, [source for source, _ in likelihood.direct_moves(chain)])
    if (open_ended := last & moved & leaves).any() and not getattr(reading.log, "window", None):
        say = reading.warn if open_ended.sum() > 0.02 * moved.sum() else reading.inform
        say(
            "window_guessed",
            f"the last row of {listing(units.names[gaps.units[open_ended]])} is a change of state, "
            f"and the watch is taken to end there. If "
            "it went on, rates are too high: give a `window`, or repeat the state in a row at the end of the watch.",
        )


def _stays(source: str, chain: MarkovChain, gaps: Gaps, moved: NDArray[np.bool_]) -> list[Observations]:
    """The lengths of the stays in the states most often left, which a Markov model takes to be exponential."""
    joins = np.append(
        False,
        (gaps.units[1:] == gaps.units[:-1]) & (gaps.start[1:] == gaps.end[:-1]) & (gaps.before[1:] == gaps.after[:-1]),
    )
    first = ~joins | np.roll(moved, 1)
    last = np.roll(first, -1)
    stays = Times.of(gaps.end[last] - gaps.start[first], moved[last], running=~joins[first])
    states, exits = gaps.before[first], np.bincount(gaps.before[moved], minlength=len(chain.states))
    return [
        Observations(
            source,
            likelihood.parameters_leaving(chain, state),
            None,
            stays[states == state],
            subject=f"stays in {quote(chain.states[state])}",
            in_state=True,
        )
        for state in np.argsort(-exits, kind="stable")[:_MOST_STATES_CHECKED].tolist()
        if exits[state]
    ]
