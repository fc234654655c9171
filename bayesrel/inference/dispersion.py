"""How much more a log varies than its likelihood allows, and so by how much its evidence must be discounted.

The estimate of a rate stays right when times are not exponential or units differ, but its variance is larger by this
factor (the sandwich of Huber 1967 and White 1982). Dividing the log-likelihood by it gives intervals of the right
width.
"""

import numpy as np
from scipy import special

from bayesrel.logs.evidence import Groups, Times
from relmodels.parameters import Array

_FEWEST_DEGREES = 2.0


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
