"""Millions of weighted points as a few thousand, over which a smooth function has the same sum.

A likelihood is evaluated some 50,000 times in sampling, so cannot visit every row of a large log each time. Points
are binned, and each bin is replaced by points with its weight, mean and covariance. The error is of third order in
the width of a bin, far below the uncertainty that even a very large log leaves.
"""

import numpy as np

from bayesrel.logs.arrays import Array


def merge_equal(points: Array, weights: Array) -> tuple[Array, Array]:
    """The distinct points in order, and the weight at each."""
    if not len(weights):
        return points, weights
    if len(points) == 1 and (weights == weights[0]).all():
        points = np.sort(points)
    else:
        order = np.argsort(points[0]) if len(points) == 1 else np.lexsort(points)
        points, weights = points[:, order], weights[order]
    firsts = np.flatnonzero(np.append(True, (points[:, 1:] != points[:, :-1]).any(axis=0)))
    return points[:, firsts], np.add.reduceat(weights, firsts)


def condense(points: Array, weights: Array, most: int) -> tuple[Array, Array]:
    """`points` has a row for each coordinate. Equal points are merged; the result is exact if at most `most` remain.

    It is sorted, so does not depend on the order of the points.
    """
    points, weights = merge_equal(points, weights)
    if len(weights) <= most:
        return points, weights

    d = len(points)
    per_axis, cells = int((most / (2 * d)) ** (1 / d)) // 2, np.zeros(len(weights), dtype=int)
    for values in points:
        # Half the edges are evenly spaced, for the tails, and half are quantiles, for where the points are dense.
        edges = np.union1d(
            np.linspace(values.min(), values.max(), per_axis), np.quantile(values, np.linspace(0, 1, per_axis))
        )
        cells = cells * (2 * per_axis + 1) + np.searchsorted(edges, values)
    cells = np.cumsum(np.bincount(cells) > 0)[cells] - 1
    mass = np.bincount(cells, weights)
    means = np.stack([np.bincount(cells, weights * values) / mass for values in points])
    apart = points - means[:, cells]
    covariance = np.array([[np.bincount(cells, weights * a * b) / mass for a in apart] for b in apart])
    variances, axes = np.linalg.eigh(covariance.transpose(2, 0, 1))
    steps = (axes * np.sqrt(d * np.maximum(variances, 0))[:, None, :]).transpose(1, 0, 2)
    nodes = means[:, :, None] + np.concatenate([steps, -steps], axis=2)
    return nodes.reshape(d, -1), np.repeat(mass / (2 * d), 2 * d)
