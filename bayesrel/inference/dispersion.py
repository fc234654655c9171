"""How much more a log varies than its likelihood allows, and so by how much its evidence must be discounted.

The estimate of a rate stays right when times are not exponential or units differ, but its variance is larger by this
factor (the sandwich of Huber 1967 and White 1982). Dividing the log-likelihood by it gives intervals of the right
width.
"""

import math

import numpy as np
from scipy import special

from bayesrel.logs.condense import merge_equal
from bayesrel.logs.evidence import Groups, Times
from relmodels.parameters import Array

_FEWEST_DEGREES = 2.0
_MOST_SKEWNESS = 8**0.5  # that of a chi-squared with one degree of freedom
_SAME_INSTANT = 1e-12  # of the size of the times
_FEWEST_STEPS, _UNEVEN_STEPS = 5, 0.12  # months differ in length by up to 11%
_FEWEST_LENGTHS = 3
_FEWEST_EFFECTIVE = 2.25  # durations, that a tail which was not seen leaves of a sample


def of_groups(groups: Groups, *, trials: bool = False) -> float:
    return _dispersion(groups.events, groups.sizes, groups.copies, trials=trials)


def of_records(times: Times, hazards: Array) -> float:
    """`hazards` are the events that each duration should have, or anything in proportion."""
    return _dispersion(times.ended.astype(float), hazards, times.weight, trials=False)


def within_groups(times: Times, groups: Groups) -> float:
    """The variance of exponential times about their own groups' rates, over what it should be."""
    rates = np.divide(groups.events, groups.sizes, out=np.zeros(len(groups.sizes)), where=groups.sizes > 0)
    residuals = times.ended - rates[groups.of_record] * times.time_at_risk
    return max(float(times.weight @ residuals**2) / max(times.events - int((rates > 0).sum()), 1), 1.0)


def _dispersion(events: Array, sizes: Array, copies: Array, *, trials: bool) -> float:
    """It is itself uncertain, most where a few residuals dominate.

    Student's t on Satterthwaite's degrees allows for that.
    """
    copies = copies * ((sizes > 0) | (events > 0))
    total, size, n = copies @ events, copies @ sizes, copies.sum()
    allowed = total * (1 - total / size if trials else 1.0) if size else 0.0
    if n < 2 or not allowed > 0:
        return 1.0
    shares = sizes / size
    squares = (events - total * shares) ** 2 / np.maximum(1 - shares, 0.05)
    if not (variance := copies @ squares) > 0:
        return 1.0
    unevenness = float(copies @ (squares / variance) ** 2 - 1 / n)
    degrees = max(min(n - 1, 2 / max(unevenness, 1e-12)), _FEWEST_DEGREES)
    return max(float(variance / allowed * (special.stdtrit(degrees, 0.975) / special.ndtri(0.975)) ** 2), 1.0)


def excess_p_value(events: Array, sizes: Array, copies: Array, *, timed: bool, trials: bool = False) -> float:
    """The score test of one shared rate against rates that vary between clusters (Dean and Lawless 1989).

    The score's first three cumulants are Poisson's where events were counted in set times. Where the events were
    set and the sizes `timed`, they are the gamma distribution's.
    """
    kept = (sizes > 0) & (copies > 0)
    events, sizes, copies = events[kept], sizes[kept], copies[kept]
    total, size = float(copies @ events), float(copies @ sizes)
    if copies.sum() < 2 or total < 2 or (trials and total >= size):
        return 1.0
    if trials and 2 * total > size:
        events, total = sizes - events, size - total  # the rarer outcome tells more
    expected = total * sizes / size
    squares = (events - expected) ** 2 / (1 - total / size if trials else 1.0)
    if timed:
        shares, shapes = events / total, np.maximum(events, 1)
        score = squares - events * (1 - shares)
        variance, third = 2 * shapes * (shapes + 1), 8 * shapes * (shapes + 1) * (shapes + 4)
    else:
        shares = sizes / size
        score = squares - events * (1 - 2 * shares) - total * shares**2
        variance, third = 2 * expected**2, 4 * expected**2 + 8 * expected**3
    weights = copies * (1 - shares)
    sd = math.sqrt(weights @ variance)
    if not sd > 0:
        return 1.0
    skewness = min(float(weights @ third) / sd**3, _MOST_SKEWNESS)
    shape = 4 / skewness**2
    return float(special.gammaincc(shape, max(shape + float(copies @ score) / sd * math.sqrt(shape), 0.0)))


def of_batches(instants: Array) -> tuple[float, float]:
    """The factor for events that come several at one instant, which is sum(b**2) / sum(b); and a p-value.

    Rounded times tie by chance as often as they fall on neighbouring steps, so that many pairs are taken off.
    """
    if len(instants) < 2:
        return 1.0, 1.0
    scale = float(np.abs(instants).max()) or 1.0
    ordered = np.sort(instants) / scale
    firsts = np.flatnonzero(np.append(True, np.diff(ordered) > _SAME_INSTANT))
    gaps, sizes = np.diff(ordered[firsts]), np.diff(firsts, append=len(ordered)).astype(float)
    tied, by_chance = float(sizes @ (sizes - 1)), 0.0
    if len(gaps) >= _FEWEST_STEPS:
        adjacent = np.abs(gaps / np.quantile(gaps, 0.1, method="lower") - 1) < _UNEVEN_STEPS
        products = sizes[:-1] * sizes[1:] * adjacent
        by_chance = float(products.sum() + (products[0] + products[-1]) / 2)  # the ends have one neighbour each
    excess = tied - by_chance
    return max(1 + excess / len(instants), 1.0), float(special.ndtr(-excess / math.sqrt(3 * (by_chance + 1))))


def of_unseen_tail(lengths: Array, weights: Array) -> float:
    """The factor for durations whose tail may be longer than a sample of this size shows.

    A sample that missed the tail looks tame, so its own variance is too small just when its mean is. This is the
    squared coefficient of variation of a lognormal through the longer half of the sample. It is averaged
    with the exponential's by their Akaike weights.
    """
    (lengths,), weights = merge_equal(lengths[None, weights > 0], weights[weights > 0])
    count = float(weights.sum())
    if (lengths > 0).sum() < _FEWEST_LENGTHS:
        return 1.0
    logs = np.log(np.maximum(lengths, lengths[lengths > 0][0] / 2))
    centre = weights @ logs / count
    variance = float(weights @ (logs - centre) ** 2 / count)
    if not variance > 0:
        return 1.0
    gain = count * (math.log(weights @ np.exp(logs - centre) / count) + 0.5 - math.log(2 * math.pi * variance) / 2)

    below = np.cumsum(weights)
    longer = below >= count / 2
    if longer.sum() >= _FEWEST_LENGTHS:
        scores = special.ndtri((below - weights / 2 + 0.125) / (count + 0.25))[longer]  # Blom's positions
        variance = float(np.polyfit(scores, logs[longer], 1, w=np.sqrt(weights[longer]))[0] ** 2)
    variance *= 1 + 4 / count  # about its posterior mean, from half the sample
    squared_cv = min(math.expm1(min(variance, 50.0)), count / _FEWEST_EFFECTIVE)
    return max(1 + float(special.expit(gain - 1)) * (squared_cv - 1), 1.0)
