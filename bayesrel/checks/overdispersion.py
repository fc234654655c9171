"""Overdispersion between units, sites or rows, by the deviance of their events from one shared rate."""

import numpy as np
from scipy import special, stats

from bayesrel.checks.check import Check
from bayesrel.logs.evidence import Groups
from relmodels.parameters import Array

_MIN_EVENTS = 5
_MAX_SIMULATED = 1_000  # groups or events, whichever are fewer
_BATCH, _BATCHES, _ENOUGH_EXCEEDANCES = 500, 40, 20
_TIMED_SLACK = 1.2  # the most by which a small group's mean deviance exceeds 1


def check_overdispersion(groups: Groups, *, trials: bool = False, dispersion: float = 1.0) -> Check | None:
    """`dispersion` is how much more than exponentially the times within a timed group vary."""
    sizes = groups.sizes if groups.window_lengths is None else groups.window_lengths
    kept = np.flatnonzero((sizes > 0) & (groups.copies > 0))
    kept = kept[np.lexsort((groups.events[kept], groups.copies[kept], sizes[kept]))]
    events, sizes, copies = groups.events[kept], sizes[kept], groups.copies[kept]
    if trials and 2 * events.sum() > sizes.sum():
        events = sizes - events  # the rarer outcome tells more
    n, total = int(copies.sum()), round(float(copies @ events))
    if n < 2 or total < _MIN_EVENTS * (n if groups.timed else 1):
        return None
    expected = total * (sizes / (copies @ sizes))
    deviance = float(copies @ _deviance(events, expected))
    if groups.timed:
        p_value = stats.chi2.sf(deviance / _TIMED_SLACK / dispersion, n - 1)
    elif min(n, total) <= _MAX_SIMULATED:
        p_value = _by_simulation(deviance, expected, copies, total, sizes if trials else None)
    else:
        p_value = _by_moments(deviance, expected, copies)
    ratio = float(copies @ ((events - expected) ** 2 / expected)) / (n - 1)
    return Check(
        "overdispersed",
        f"its {n:,} {groups.by}s differ more than chance allows, with {ratio:,.1f} times the variance that one shared "
        f"value would give",
        float(p_value),
        {"by": groups.by, "groups": n, "statistic": deviance, "variance_ratio": ratio},
        {"events": events, "expected": expected, "copies": copies},
    )


def _deviance(events: Array, expected: Array) -> Array:
    return np.asarray(2 * special.kl_div(events, expected))


def _by_simulation(deviance: float, expected: Array, copies: Array, total: int, trials: Array | None) -> float:
    """A sequential Monte Carlo p-value, from random allocations of the events (Besag and Clifford 1991)."""
    rng, counts, exceedances = np.random.default_rng(0), copies.astype(np.int64), 0
    for batch in range(1, _BATCHES + 1):
        if counts.sum() <= _MAX_SIMULATED:
            means = np.repeat(expected, counts)
            if trials is not None and trials.sum() < 1e9:
                allocated = rng.multivariate_hypergeometric(np.repeat(trials, counts).astype(np.int64), total, _BATCH)
            else:
                allocated = rng.multinomial(total, means / means.sum(), _BATCH)
            simulated = _deviance(allocated.astype(float), means).sum(axis=1)
        else:
            kinds = np.searchsorted(np.cumsum(copies * expected)[:-1], total * rng.random((_BATCH, total)))
            units = np.sort((np.cumsum(counts) - counts)[kinds] + rng.integers(counts[kinds]), axis=1)
            # A unit's k-th event adds k log k - (k - 1) log (k - 1).
            firsts = np.where(np.diff(units, prepend=-1) > 0, np.arange(total), 0)
            k = np.arange(total) - np.maximum.accumulate(firsts, axis=1) + 1
            simulated = 2 * (special.xlogy(k, k) - special.xlogy(k - 1, k - 1) - np.log(expected[kinds])).sum(axis=1)
        exceedances += int((simulated >= deviance * (1 - 1e-9) - 1e-9).sum())
        if exceedances >= _ENOUGH_EXCEEDANCES:
            return exceedances / (batch * _BATCH)
    return (exceedances + 1) / (_BATCHES * _BATCH + 1)


def _by_moments(deviance: float, expected: Array, copies: Array) -> float:
    """From three cumulants of each Poisson count's deviance, less what the fixed total explains (McCullagh 1986)."""
    grid = np.geomspace(expected.min(), min(expected.max(), max(300.0, expected.min())) * (1 + 1e-9), 2_000)
    indices = np.clip(np.searchsorted(grid, expected) - 1, 0, len(grid) - 2)
    upper = np.clip((expected - grid[indices]) / (grid[indices + 1] - grid[indices]), 0, 1)
    weights = np.bincount(indices, copies * (1 - upper), len(grid)) + np.bincount(
        indices + 1, copies * upper, len(grid)
    )
    grid, weights = grid[weights > 0], weights[weights > 0]
    means, counts = np.minimum(grid, 300.0)[:, None], np.arange(450.0)  # by 300 the deviance has reached its limit
    probabilities, terms = stats.poisson.pmf(counts, means), _deviance(counts, means)
    centres = (probabilities * terms).sum(axis=1, keepdims=True)
    slope = weights @ (probabilities * terms * (counts - means)).sum(axis=1) / (copies @ expected)
    rest = terms - centres - slope * (counts - means) * (means < 300)
    mean, squares = weights @ centres[:, 0] - 1, probabilities * rest**2
    variance, third = weights @ squares.sum(axis=1), weights @ (squares * rest).sum(axis=1)
    # Among very many units the deviance rises in steps, each a second event on one unit; half a step is allowed for.
    return float(stats.pearson3.sf((deviance - mean - 2 * np.log(2)) / np.sqrt(variance), third / variance**1.5))
