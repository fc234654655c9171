"""The running age of a sound unit at a calendar time, where tests and false alarms each stop it for a fixed time."""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from relmodels.accuracy import checked
from relmodels.aliases import Tensor
from relmodels.parameters import Parameters

_COUNTS = 256  # of false alarms, around their mean. Where more are likely, only every so many are taken
_SPANNED = 8  # intervals that one false alarm may last

POINTS = _COUNTS * (_SPANNED + 1)


def mean_over_ages(function: Callable[[Tensor], Tensor], p: Parameters, t: Tensor) -> Tensor:
    """The mean of a function of the running age at the calendar time `t`."""
    every, alarm = p.inspection_interval, p.false_alarm_time
    period, false = every + p.inspection_time, pt.clip(p.false_alarm_prob, 1e-100, 1 - 1e-15)
    expected = disconnected_grad(t * false / (period + false * alarm))
    stride = pt.maximum(pt.ceil(pt.sqrt(expected) / 14), 1)
    alarms = pt.maximum(pt.floor(expected) - _COUNTS // 2 * stride, 0) + stride * np.arange(_COUNTS)
    # With so many alarms over, it is either past some last test, or in one more alarm that a recent test raised.
    scheduled = t - alarms * alarm
    tests = disconnected_grad(pt.floor(scheduled / period))
    running = _binomial(tests, alarms, false)
    ages = pt.maximum(tests * every + pt.minimum(scheduled - tests * period, every), 0)
    recent = tests[:, None] - np.arange(_SPANNED)
    is_stopped = recent * period + alarm > scheduled[:, None]
    stopped = is_stopped * false * _binomial(recent - 1, alarms[:, None], false)
    total = (running * function(ages)).sum() + (stopped * function(pt.maximum(recent, 0) * every)).sum()
    cause = f"false_alarm_time is longer than {_SPANNED} intervals between tests."
    return checked(total / (running.sum() + stopped.sum()), alarm > _SPANNED * period, warn=0, refuse=0, cause=cause)


def _binomial(trials: Tensor, events: Tensor, probability: Tensor) -> Tensor:
    misses = pt.maximum(trials - events, 0)
    ways = pt.gammaln(events + misses + 1) - pt.gammaln(events + 1) - pt.gammaln(misses + 1)
    log_probability = disconnected_grad(ways) + events * pt.log(probability) + misses * pt.log1p(-probability)
    return (trials >= events) * pt.exp(log_probability)
