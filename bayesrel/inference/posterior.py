"""Everything that a study infers."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bayesrel.inference import asymptotic
from bayesrel.inference.empirical import Empirical
from bayesrel.inference.joint import Joint
from bayesrel.inference.marginal import Marginal
from bayesrel.inference.pooling import Pool
from bayesrel.inference.transforms import POSITIVE, SHARE, Transform
from bayesrel.inference.unknown import Unknown
from relmodels.parameters import Array


@dataclass(frozen=True)
class Posterior:
    """A product of `singles`, each known exactly, and `joints`, which need sampling. `pools` follow from the joints."""

    singles: list[Unknown] = field(default_factory=list)
    joints: list[Joint] = field(default_factory=list)
    pools: list[Pool] = field(default_factory=list)

    @property
    def joint_names(self) -> list[str]:
        return [name for joint in self.joints for name in joint.reported]

    @property
    def fixed(self) -> dict[str, float]:
        return {name: value for joint in self.joints for name, value in joint.fixed.items()}

    def fits(self) -> dict[str, asymptotic.Fit]:
        """The maximum-likelihood fit that each parameter is in. The value of a new group has none."""
        found = {each.name: asymptotic.fit_counted(each.name, each.evidence) for each in self.singles}
        found |= {pool.name: asymptotic.fit_counted(pool.name, None) for pool in self.pools}
        return found | {name: joint.fit for joint in self.joints for name in joint.reported}

    def marginals(self, draws: Mapping[str, Array]) -> dict[str, Marginal]:
        found = {each.name: each.posterior for each in self.singles}
        for joint in self.joints:
            tied = {name: (draws[name], scale) for name, scale in joint.reported.items()}
            for name, (own, scale) in tied.items():
                found[name] = from_draws(own, scale, {other: each for other, each in tied.items() if other != name})
        return found | {pool.name: from_draws(draws[pool.name], range_of(pool)) for pool in self.pools}


def range_of(pool: Pool) -> Transform:
    return SHARE if pool.of_trials else POSITIVE


def from_draws(draws: Array, scale: Transform, others: Mapping[str, tuple[Array, Transform]] | None = None) -> Marginal:
    return Marginal(Empirical(np.asarray(draws), scale, others), top=scale.high)
