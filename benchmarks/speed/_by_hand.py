"""The MTTF of the default `warm_standby` model as an analyst would write it in NumPy, for the baselines."""

from typing import Any

import numpy as np

PARAMETERS = (
    "failure_rate",
    "standby_failure_rate",
    "repair_rate",
    "inspection_pass_rate",
    "inspection_reject_rate",
    "switch_failure_prob",
)


def mttf(failure: Any, standby: Any, repair: Any, accept: Any, reject: Any, switch: Any) -> Any:
    """At one point, or at each of a batch whose shape is that of `failure`.

    The states that are up have 0, 1 or 2 failed units, and then 1 or 2 while a repair is inspected.
    """
    rates = np.zeros((*np.shape(failure), 5, 6))  # the last column is the system's failure
    rates[..., 0, 1] = standby + 2 * failure * (1 - switch)
    rates[..., 0, 2] = 2 * failure * switch
    rates[..., 1, 2] = 2 * failure
    rates[..., 2, 5] = failure
    rates[..., 1, 3] = rates[..., 2, 4] = repair
    rates[..., 3, 0] = rates[..., 4, 1] = accept
    rates[..., 3, 1] = rates[..., 4, 2] = reject
    leaving = np.eye(5) * rates.sum(axis=-1)[..., None] - rates[..., :5]
    return np.linalg.solve(leaving, np.ones(5))[..., 0]
