"""A mixture of multivariate Student distributions, as a proposal for importance sampling."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from relmodels.parameters import Array

_EM_STEPS = 8


@dataclass(frozen=True)
class StudentMixture:
    """Each component has a share, a centre, and a scale matrix."""

    shares: Array
    centres: Array
    scales: Array

    @property
    def _degrees(self) -> int:
        """Of freedom. The tails must be the heavier, but in many dimensions very heavy ones waste most points."""
        return 4 + 2 * (int(self.centres.shape[1]) // 6)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """Scrambled Sobol points, which each component takes in a run. The `size` is a power of 2."""
        dimension = self.centres.shape[1]
        uniform = qmc.Sobol(dimension + self._degrees // 2, seed=rng).random(size) + 2.0**-31
        chi_squared = -2 * np.log(uniform[:, dimension:].prod(axis=1, keepdims=True))
        points = ndtri(uniform[:, :dimension]) * np.sqrt(self._degrees / chi_squared)
        ends = (np.cumsum(self.shares)[:-1] * size + rng.random()).astype(int)
        for part, centre, scale in zip(np.split(points, ends), self.centres, self.scales, strict=True):
            part[:] = centre + part @ np.linalg.cholesky(scale).T
        return np.asarray(points)

    def log_density(self, points: Array) -> Array:
        """But for a constant that depends only on the dimension."""
        logs = self._components(points)[0]
        highest = logs.max(axis=0)
        return np.asarray(highest + np.log(np.exp(logs - highest).sum(axis=0)))

    def joined(self, other: "StudentMixture", share: float) -> "StudentMixture":
        return StudentMixture(
            np.append((1 - share) * self.shares, share * other.shares),
            np.concatenate([self.centres, other.centres]),
            np.concatenate([self.scales, other.scales]),
        )

    def widened(self, factor: float) -> "StudentMixture":
        return StudentMixture(self.shares, self.centres, self.scales * factor**2)

    def split(self, most: int) -> "StudentMixture":
        """With its heaviest components each cut in two across their longest axis, up to the `most` in all."""
        shares, centres, scales = list(self.shares), list(self.centres), list(self.scales)
        for place in np.argsort(-self.shares)[: max(most - len(shares), 0)]:
            variances, axes = np.linalg.eigh(scales[place])
            step = 0.7 * math.sqrt(variances[-1]) * axes[:, -1]
            shares[place] /= 2
            scales[place] = scales[place] - np.outer(step, step)
            shares.append(shares[place])
            scales.append(scales[place])
            centres.append(centres[place] + step)
            centres[place] = centres[place] - step
        return StudentMixture(np.array(shares), np.array(centres), np.array(scales))

    def fitted(self, points: Array, weights: Array) -> "StudentMixture":
        """By weighted EM (Cappé et al. 2008). A component that few points bear on stays near what it was."""
        found, dimension = self, points.shape[1]
        for _ in range(_EM_STEPS if len(self.shares) > 1 else 2):
            logs, distances = found._components(points)
            own = np.exp(logs - logs.max(axis=0))
            own *= weights / own.sum(axis=0)
            shares = own.sum(axis=1) + 1e-12
            counts = shares**2 / ((own**2).sum(axis=1) + 1e-24)
            trust = counts / (counts + dimension + 2)
            pulls = own * (self._degrees + dimension) / (self._degrees + distances) + 1e-300
            pulls /= pulls.sum(axis=1, keepdims=True)
            centres = pulls @ points
            scales = np.array([(points - c).T * p @ (points - c) for c, p in zip(centres, pulls, strict=True)])
            found = StudentMixture(
                shares / shares.sum(),
                self.centres + trust[:, None] * (centres - self.centres),
                self.scales + trust[:, None, None] * (scales - self.scales),
            )
        return found

    def _components(self, points: Array) -> tuple[Array, Array]:
        """For each component and point: the log of its share of the density, and the squared distance."""
        roots = np.linalg.cholesky(self.scales)
        scores = (np.linalg.inv(root) @ (points - centre).T for root, centre in zip(roots, self.centres, strict=True))
        distances = np.array([np.einsum("ij,ij->j", each, each) for each in scores])
        heights = np.log(self.shares) - np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        return heights[:, None] - (self._degrees + points.shape[1]) / 2 * np.log1p(distances / self._degrees), distances
