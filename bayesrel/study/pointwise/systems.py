"""The pointwise likelihood of what a whole system was seen to do: its states, its inspections and its lives."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import graph_replace

from bayesrel.inference.likelihoods import lifetimes
from bayesrel.logs.arrays import Codes
from bayesrel.logs.evidence import InspectionEvidence, StateGaps
from bayesrel.study.build.system_lives import ObservedLife, SystemLives
from bayesrel.study.log_targets import SYSTEM
from bayesrel.study.pointwise.datasets import MOST_OBSERVATIONS, each_life, time_details
from bayesrel.study.pointwise.expressions import at_each_draw
from bayesrel.study.pointwise.observed import Draws, Observed, evaluate, size_of
from relmodels import System
from relmodels.aliases import Array, Tensor
from relmodels.core.inspections import AgeIntervals
from relmodels.errors import InputError
from relmodels.markov import likelihood


def _in_draws(system: System, vector: Tensor, draws: Draws) -> Array:
    """A parameter of which nothing is known has no part in what was seen."""
    names = list(system.parameters)

    def build(symbols: Sequence[Tensor]) -> Tensor:
        return graph_replace(
            vector, {system.scalars[name]: each for name, each in zip(names, symbols, strict=True)}, strict=False
        )

    return at_each_draw(build, [draws.get(name, np.ones((size_of(draws), 1))) for name in names])


def of_states(source: str, gaps: StateGaps) -> Observed:
    """An observation is a stay in a state; or in panel data, the state that follows a gap."""
    chain = gaps.chain
    edges, size = chain.process.space.edges, chain.process.space.size

    def rates(draws: Draws) -> Array:
        """Of each transition."""
        terms = _in_draws(chain, pt.stack(list(chain.process.terms.expressions)), draws)
        return terms[:, [each.rate.term for each in edges]] * np.array([each.rate.factor for each in edges])

    def totals(of_edges: Array, keys: Sequence[int], wanted: Codes) -> Array:
        distinct, places = np.unique(wanted, return_inverse=True)
        return np.stack([of_edges[:, np.equal(keys, each)].sum(axis=1) for each in distinct], axis=1)[:, places]

    def leaving(of_edges: Array) -> Array:
        return totals(of_edges, [each.source for each in edges], gaps.before)

    def of_stays(draws: Draws) -> Array:
        found = rates(draws)
        taken = totals(found, [each.source * size + each.target for each in edges], gaps.before * size + gaps.after)
        return np.log(np.where(gaps.before == gaps.after, 1.0, taken)) - leaving(found) * gaps.length

    def lengths(draws: Draws, rng: np.random.Generator) -> Array:
        with np.errstate(divide="ignore"):
            return rng.exponential(size=(size_of(draws), len(gaps.length))) / leaving(rates(draws))

    labels = {"state": np.array(chain.states, dtype=str)[gaps.before], "row": gaps.rows}
    if gaps.panel is None:
        details = {"status": (gaps.before != gaps.after).astype(int), "after": gaps.after}
        return Observed("states", "stays", source, gaps.length, of_stays, lengths, details, labels)
    return replace(_of_panel(source, gaps, gaps.panel), labels=labels)


def _of_panel(source: str, gaps: StateGaps, panel: likelihood.PanelData) -> Observed:
    chain = gaps.chain

    def terms(draws: Draws) -> Array:
        return _in_draws(chain, pt.stack(list(chain.process.terms.expressions)), draws)

    def predict(draws: Draws, rng: np.random.Generator) -> Array:
        values, left = terms(draws), rng.random((size_of(draws), len(gaps.length)))
        found = np.zeros(left.shape, dtype=int)
        for state in range(chain.process.space.size - 1):
            left -= np.exp(likelihood.panel_pointwise(chain, replace(panel, after=0 * panel.after + state), values))
            found += left > 0
        return found

    return Observed(
        "states",
        "visits",
        source,
        gaps.after,
        lambda draws: likelihood.panel_pointwise(chain, panel, terms(draws)),
        None if panel.exact else predict,  # there the time of a row is an outcome too
        {"length": gaps.length},
    )


def of_inspections(evidence: InspectionEvidence, system: System) -> Observed:
    """The value of an observation is 0 for a pass, and 1 for any other result."""
    findings, codes, intervals, weights = evidence.results
    if weights.sum() > MOST_OBSERVATIONS:
        raise InputError(f"{evidence.source} has more than {MOST_OBSERVATIONS:,} results, which is the limit.")
    rows = np.repeat(np.arange(len(codes)), np.rint(weights).astype(int))

    def log_probabilities(draws: Draws, results: Codes) -> Array:
        found = np.empty((size_of(draws), len(results)))
        for code in np.unique(results):
            own = np.flatnonzero(results == code)
            table = np.column_stack(intervals)[own]
            _, firsts, places = np.unique(table, axis=0, return_index=True, return_inverse=True)
            vector = findings.results[code].log_probability(AgeIntervals(*(each[own[firsts]] for each in intervals)))
            found[:, own] = _in_draws(system, vector + pt.zeros(len(firsts)), draws)[:, places.ravel()]
        return found[:, rows]

    def predict(draws: Draws, rng: np.random.Generator) -> Array:
        passes = np.exp(log_probabilities(draws, 0 * codes))
        return (rng.random(passes.shape) > passes).astype(int)

    is_plain = not findings.can_miss and (intervals.before <= 0).all()
    return Observed(
        "inspections",
        "results",
        evidence.source,
        (codes[rows] > 0).astype(int),
        lambda draws: log_probabilities(draws, codes),
        predict if is_plain else None,
        {"age": intervals.age[rows], "previous": intervals.since[rows], "result": codes[rows]},
    )


def of_lives(lives: SystemLives) -> Observed:
    life, (rows, times) = lives.life, each_life(lives.times, lives.source)

    def log_likelihood(draws: Draws) -> Array:
        total, values = np.zeros((size_of(draws), len(lives.times.lower))), [draws[name] for name in life.names]
        for way, chosen, columns, sign in lifetimes.ways_observed(lives.times):
            if chosen.any():
                total[:, chosen] += sign * evaluate(ObservedLife(life, way), values, [each[chosen] for each in columns])
        return total[:, rows]

    def predict(draws: Draws, rng: np.random.Generator) -> Array:
        values, later = [draws[name] for name in life.names], rng.random((size_of(draws), len(rows)))
        if times.entry.any():
            later *= np.exp(evaluate(ObservedLife(life, "right_censored"), values, [times.entry]))
        return life.quantile(values, np.clip(1 - later, 1e-300, 1 - 1e-16))

    return Observed(SYSTEM, "times", lives.source, times.lower, log_likelihood, predict, time_details(times))
