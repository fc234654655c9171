"""From states that were observed continuously to evidence about a chain's parameters."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bayesrel.logs.arrays import Array
from bayesrel.logs.evidence import Exposure, Groups, History, Observations, Times, total
from bayesrel.logs.kinds.gaps import Gaps, add_joint, keep_gaps, set_aside
from bayesrel.logs.reading import Reading
from bayesrel.logs.values.labels import Labels
from relmodels import MarkovChain
from relmodels.errors import listing, quote
from relmodels.markov import likelihood

_MOST_STATES_CHECKED = 12


def from_path(reading: Reading, chain: MarkovChain, gaps: Gaps, units: Labels) -> None:
    n, direct = len(chain.states), likelihood.direct_transitions(chain)
    impossible = (gaps.before != gaps.after) & ~np.isin(gaps.before * n + gaps.after, [a * n + b for a, b in direct])
    advice = 'If a row may be missing between them, observed = "visits" allows for that.'
    set_aside(reading, chain, gaps, impossible, f"the model has no transition TRANSITION. {advice}", keys=["observed"])
    stays, running = _stays(gaps.only(~impossible))
    pairs, moved, lengths = stays.before * n + stays.after, stays.before != stays.after, stays.end - stays.start
    if not lengths.any():
        reading.sheet.fail("no gap between its rows can be used.")

    keep_gaps(reading, chain, stays)
    seen, counts = np.unique(pairs[moved], return_counts=True)
    made = {divmod(pair, n): count for pair, count in zip(seen.tolist(), counts.tolist(), strict=True)}
    times, exits = np.bincount(stays.before, lengths, n), np.bincount(stays.before[moved], minlength=n)
    counted, rest = likelihood.path_likelihood(chain, likelihood.Path(made, times))
    for name, (transitions, factors) in counted.items():
        events = np.isin(pairs, [a * n + b for a, b in transitions])
        found = _observe(reading, stays, running, units, events, factors[stays.before])
        evidence = Exposure(int(events.sum()), float(factors @ times))
        reading.observations.append(replace(found, parameters=(name,), total=evidence, across_states=True))
    reading.facts |= {"feeds": list(counted), "moves": int(moved.sum()), "watched": total(lengths)}
    if rest is not None:
        add_joint(reading, chain, rest, stays, float(np.max(np.maximum(exits, 1)[times > 0] / times[times > 0])))

    # A Markov model takes the stays in a state to be exponential, and alike for all units and at all times.
    for state in [each for each in np.argsort(-exits, kind="stable")[:_MOST_STATES_CHECKED].tolist() if exits[each]]:
        names, here = likelihood.parameters_leaving(chain, state), stays.before == state
        found = _observe(reading, stays, running, units, moved & here, here.astype(float))
        found = replace(found, groups=None, history=None) if set(names) <= set(counted) else found
        reading.observations.append(
            replace(found, parameters=names, subject=f"stays in {quote(chain.states[state])}", in_state=True)
        )

    last = np.append(stays.units[1:] != stays.units[:-1], True)
    open_ended = last & moved & np.isin(stays.after, [source for source, _ in direct])
    if open_ended.any() and not getattr(reading.log, "window", None):
        say = reading.warn if open_ended.sum() > 0.02 * moved.sum() else reading.inform
        say(
            "window_guessed",
            f"the last row of {listing(units.names[stays.units[open_ended]])} is a change of state, and observation is "
            "taken to end there. If it went on, rates are too high: give a `window`, "
            "or repeat the state in a last row.",
        )


def _stays(gaps: Gaps) -> tuple[Gaps, NDArray[np.bool_]]:
    """The gaps joined where a row only repeats a state, and which of them began before they were observed."""
    follows = (
        (gaps.units[1:] == gaps.units[:-1]) & (gaps.start[1:] == gaps.end[:-1]) & (gaps.before[1:] == gaps.after[:-1])
    )
    follows = np.append(False, follows)[: len(gaps.units)]
    first = ~follows | np.roll(gaps.before != gaps.after, 1)
    last = np.roll(first, -1)
    return gaps.only(first)._replace(end=gaps.end[last], after=gaps.after[last], rows=gaps.rows[last]), ~follows[first]


def _observe(
    reading: Reading, stays: Gaps, running: NDArray[np.bool_], units: Labels, events: NDArray[np.bool_], weights: Array
) -> Observations:
    """The stays in which one kind of event could happen, each counted for its weight."""
    at_risk, origin = weights > 0, stays.start.min()
    stays, events, weights = stays.only(at_risk), events[at_risk], weights[at_risk]
    times = Times.of(weights * (stays.end - stays.start), events, running=running[at_risk])
    starts, ends = stays.start - origin, stays.end - origin
    history = History("time", ends[events], stays.units[events], starts, ends, stays.units, weights)
    by_unit = Groups.of_records("unit", stays.units, units.names, times)
    if (sites := reading.groups) is None:
        return Observations(reading.sheet.name, (), None, times, by_unit, history)
    groups = Groups.of_records("group", sites.codes[stays.rows].astype(int), sites.categories, times)
    return Observations(reading.sheet.name, (), None, times, groups, history, units=by_unit)
