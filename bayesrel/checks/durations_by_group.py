"""Whether durations differ between units or sites, whatever their distribution: the log-rank test."""

import numpy as np
from scipy import stats

from bayesrel.checks.check import Check
from bayesrel.logs.evidence import Groups, Times


def check_durations_by_group(times: Times, groups: Groups) -> Check | None:
    """With the scores' permutation variance (Peto and Peto 1972), which holds where each group has few durations."""
    kept = (times.weight > 0) & ~times.running
    if groups.of_record is None or times.has_intervals or not times.ended[kept].any():
        return None
    codes, times = groups.of_record[kept], times[kept]
    _, places = np.unique(times.lower, return_inverse=True)
    at_risk = np.cumsum(np.bincount(places, times.weight)[::-1])[::-1]
    scores = times.ended - np.cumsum(np.bincount(places, times.weight * times.ended) / at_risk)[places]
    sizes, sums = np.bincount(codes, times.weight), np.bincount(codes, times.weight * scores)
    count, variance = int(np.count_nonzero(sizes)), times.weight @ scores**2 / max(times.weight.sum() - 1, 1)
    if count < 2 or not variance > 0:
        return None
    statistic = float((sums[sizes > 0] ** 2 / sizes[sizes > 0]).sum() / variance)
    expected = groups.sizes * groups.events.sum() / groups.sizes.sum()
    return Check(
        "overdispersed",
        f"its {count:,} {groups.by}s differ more than chance allows, by the log-rank test",
        float(stats.chi2.sf(statistic, count - 1)),
        {"by": groups.by, "groups": count, "statistic": statistic, "variance_ratio": statistic / (count - 1)},
        {
            "events": groups.events[expected > 0],
            "expected": expected[expected > 0],
            "copies": groups.copies[expected > 0],
        },
    )
