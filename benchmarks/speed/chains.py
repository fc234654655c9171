"""The measures of Markov chains over many draws, beside NumPy, SciPy, Storm and jmarkov."""

import time
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from rows import Row, Timing, relative_difference, timed

from speed import _solvers
from speed._chains import Chain, Draws, first, standby, workshop

MEASURES = {"mttf": "MTTF", "availability": "Availability"}
N_TIMES, CURVE_DRAWS = 50, 4_000
SECONDS_A_BASELINE = 0.25

FEWER = (
    "Times of chains are for one draw. A baseline that loops over draws is timed on as many of the same draws as take "
    f"about {SECONDS_A_BASELINE} s, and answers are compared on those."
)


def a_draw(call: Any, draws: Draws, repeat: int) -> Timing:
    seconds, answer = timed(partial(call, draws), repeat=repeat)
    return Timing(seconds / len(draws["failure_rate"]), answer)


def product(chain: Chain, measure: str, draws: Draws, t: Any = None) -> Timing:
    """Warm, and the best of as many batches as take about a second."""

    def evaluate(each: Draws) -> Any:
        return chain.system.evaluate(measure, t=t, parameters=each)

    evaluate(first(draws, 1))
    once = a_draw(evaluate, draws, repeat=1)
    repeat = min(int(1 / (once.seconds * len(once.answer) + 1e-3)), 15)
    return a_draw(evaluate, draws, repeat) if repeat else once


def beside(
    work: str, ours: Timing, baseline: str, solver: _solvers.Solver, draws: Draws, *, loops: bool = True, **target: Any
) -> Row:
    if loops:
        one = timed(partial(solver, first(draws, 1)), repeat=2, clock=time.perf_counter).seconds
        draws = first(draws, max(1, int(SECONDS_A_BASELINE / one)))
    theirs = a_draw(solver, draws, repeat=3)
    difference = relative_difference(ours.answer[: len(theirs.answer)], theirs.answer)
    return Row(work, baseline, ours.seconds, theirs.seconds, difference=difference, note=FEWER, **target)


def steady_state_rows(chain: Chain, n_draws: int, faster: float) -> Iterator[Row]:
    draws = chain.draws(n_draws)
    for measure, title in MEASURES.items():
        work, ours = f"{title}, {chain.size:,} states, {n_draws:,} draws", product(chain, measure, draws)
        if chain.size < 10:
            batched = _solvers.batched_numpy(chain, measure)
            yield beside(work, ours, "batched `numpy.linalg.solve`", batched, draws, loops=False, faster=faster)
        else:
            yield beside(work, ours, "loop over `spsolve`", _solvers.scipy_sparse(chain, measure), draws, faster=faster)
        for name, package, solver, tolerance in [
            ("Storm", "stormpy", _solvers.storm, 1e-4),  # it iterates, to a tolerance of its own
            ("jmarkov", "jmarkov", _solvers.jmarkov, 1e-9),
        ]:
            if find_spec(package):
                yield beside(work, ours, name, solver(chain, measure), draws, faster=1_000, tolerance=tolerance)
            else:
                yield Row(work, name, faster=1_000, skipped=f"{package} is not installed")


def curves(
    chain: Chain, mttfs: float, kind: str = "", stepped: float | None = None, **tolerance: float
) -> Iterator[Row]:
    """Evenly spaced times, up to some MTTFs. `stepped` is the target beside one exponential a draw."""
    draws, times = chain.draws(CURVE_DRAWS), np.arange(1, N_TIMES + 1) * mttfs * chain.system.evaluate("mttf") / N_TIMES
    work = f"R(t) at {N_TIMES} times, {chain.size} states{kind}, {CURVE_DRAWS:,} draws"
    ours = product(chain, "reliability", draws, times)
    yield beside(
        work, ours, "loop over `expm`", _solvers.expm_at_each_time(chain, times), draws, faster=20, **tolerance
    )
    yield beside(
        work,
        ours,
        "one `expm` a draw, stepped",
        _solvers.expm_stepped(chain, times),
        draws,
        faster=stepped,
        **tolerance,
    )


def gradients(chain: Chain, n_draws: int, t: Any = None) -> Iterator[Row]:
    """The answers compared are the slope in the failure rate and a central difference of the values."""
    draws, system = chain.draws(n_draws), chain.system
    times = "1 time" if np.size(t) == 1 else f"{np.size(t)} times"
    titles = MEASURES if t is None else {"reliability": f"R(t) at {times}"}
    for measure, title in titles.items():
        slopes = a_draw(lambda each, m=measure: system.sensitivities(m, t=t, parameters=each), draws, repeat=4)
        value, few = product(chain, measure, draws, t), first(draws, 20)
        rates = few.pop("failure_rate")
        low, high = (system.evaluate(measure, t=t, failure_rate=rates * (1 + h), **few) for h in (-1e-5, 1e-5))
        difference = relative_difference(slopes.answer["failure_rate"][:20].T, (high - low).T / (2e-5 * rates))
        work = f"{title} and its gradient, {chain.size:,} states, {len(slopes.answer)} parameters"
        yield Row(
            work, "the value alone", slopes.seconds, value.seconds, at_most=5, difference=difference, tolerance=1e-6
        )


def rows() -> Iterator[Row]:
    small, middling, large = standby(), workshop(200), workshop(2_000)
    yield from steady_state_rows(small, 1_000_000, faster=15)
    yield from steady_state_rows(middling, 100_000, faster=100)
    yield from steady_state_rows(large, 10_000, faster=50)
    yield from curves(small, mttfs=3)
    yield from curves(workshop(100), mttfs=2)
    yield from curves(
        workshop(100, repair_rate=1.9, spread=0.005), mttfs=2, kind=", stiff", stepped=2, tolerance=1e-6
    )  # expm loses digits
    for chain, n_draws in [(small, 1_000_000), (middling, 50_000), (large, 5_000)]:
        yield from gradients(chain, n_draws)
    yield from gradients(small, 20_000, t=10)
    yield from gradients(workshop(100), 200, t=200)
    yield from gradients(small, 1_000, t=np.linspace(1, 80, N_TIMES))
