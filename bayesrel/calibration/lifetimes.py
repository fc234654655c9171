"""A distribution fitted to complete times, with a study's likelihood and priors but without its Markov chains."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesrel.calibration import importance
from bayesrel.calibration.source import Inference, summarise_draws
from bayesrel.inference import default_priors
from bayesrel.inference.asymptotic import fit_at
from bayesrel.inference.posterior import from_draws
from bayesrel.inference.priors import Prior
from bayesrel.logs.evidence import Times
from relmodels._backend.compiled import BatchFunction
from relmodels.distributions import FAMILIES
from relmodels.distributions.draws import Sampler
from relmodels.parameters import Array

MIN_TIMES, MAX_TIMES = 3, 20_000

_NODES = 16


class CompressedTimes(NamedTuple):
    """One repeat's times, as weighted quadrature nodes, and the size by which default priors are scaled."""

    times: Array
    weights: Array
    size: default_priors.Size

    @classmethod
    def of(cls, times: Array) -> "CompressedTimes":
        times = np.clip(times, 1e-300, 1e300)
        logs, weights = _gauss_rule(np.log(times)) if len(times) > 2 * _NODES else (np.log(times), np.ones(len(times)))
        return cls(np.exp(logs), weights, default_priors.size_of(Times.of(times, True)))


def _gauss_rule(values: Array) -> tuple[Array, Array]:
    """Nodes and weights that sum any smooth function as the values do (Golub and Welsch 1969)."""
    centre, basis = values.mean(), np.zeros((_NODES, len(values)))
    basis[0] = len(values) ** -0.5
    for i in range(1, _NODES):
        onward = (values - centre) * basis[i - 1]
        for _ in range(2):
            onward -= basis[:i].T @ (basis[:i] @ onward)
        basis[i] = onward / (np.linalg.norm(onward) or 1.0)
    nodes, vectors = np.linalg.eigh(basis * (values - centre) @ basis.T)
    return centre + nodes, len(values) * vectors[0] ** 2


@functools.cache
def _log_density(family: str, derivatives: bool) -> BatchFunction:
    t, fields = pt.dscalar("t"), {key: pt.dscalar(key) for key in FAMILIES[family].FIELDS}
    return BatchFunction([*fields.values(), t], FAMILIES[family](**fields).log_density(t), derivatives=derivatives)


@dataclass(frozen=True)
class LifetimeSource:
    """`fields` has the flat name of each field of `family`. Those that are not among `priors` are known."""

    name: str
    family: str
    fields: Mapping[str, str]
    priors: Mapping[str, Prior | None]
    own_size: int | None = None
    kind = "times"

    def with_priors(self, priors: Mapping[str, Prior | None]) -> "LifetimeSource":
        return replace(self, priors={name: priors.get(name, prior) for name, prior in self.priors.items()})

    def simulate(self, size: int, truth: Mapping[str, Array], rng: np.random.Generator) -> list[CompressedTimes]:
        rows = zip(*(truth[name] for name in self.fields.values()), strict=True)
        return [
            CompressedTimes.of(Sampler(self.family, dict(zip(self.fields, row, strict=True)), rng).many(size))
            for row in rows
        ]

    def infer(
        self, evidence: list[Any], truth: Mapping[str, Array], rng: np.random.Generator, draws: int, level: float
    ) -> Inference:
        surface = _LogDensities(self, evidence, truth)
        names, scales = list(self.priors), surface.scales
        modes = importance.find_modes(surface.posterior, surface.starts, roughly=True)
        # A prior may bound a field, but not the search for the maximum-likelihood estimate.
        unbound = _LogDensities(self.with_priors(dict.fromkeys(names)), evidence, truth)
        maxima = importance.find_modes(unbound.likelihood, unbound.starts)
        points = np.stack(
            [
                importance.resample(functools.partial(surface.of_repeat, repeat), mode, rng, draws)
                for repeat, mode in enumerate(modes)
            ]
        )
        values = {name: scales[i].backward(points[..., i]) for i, name in enumerate(names)}
        first = int(np.argmax(np.isfinite(points[:, 0, 0])))
        tied = {name: (values[name][[first]], scale) for name, scale in zip(names, scales, strict=True)}
        return Inference(
            values,
            {name: summarise_draws(each, level) for name, each in values.items()},
            [
                fit_at(maximum, names, unbound.scales, start)
                for maximum, start in zip(maxima, unbound.starts, strict=True)
            ],
            {
                n: from_draws(*own, {other: each for other, each in tied.items() if other != n})
                for n, own in tied.items()
            },
        )


class _LogDensities:
    """The likelihood and posterior of each repeat, on the transformed scales of the inferred fields."""

    def __init__(self, source: LifetimeSource, evidence: list[CompressedTimes], truth: Mapping[str, Array]) -> None:
        self.source, self.truth = source, truth
        self.times, self.weights = (np.array([data[i] for data in evidence]) for i in range(2))
        self.priors = []
        for data in evidence:
            usual = {source.fields[k]: g.prior for k, g in default_priors.of_fields(source.family, data.size).items()}
            self.priors.append([prior or usual[name] for name, prior in source.priors.items()])
        self.scales = [prior.range for prior in self.priors[0]]
        pairs = list(zip((truth[name] for name in source.priors), self.scales, strict=True))
        with np.errstate(invalid="ignore"):
            self.starts = np.transpose([np.where((s.low < x) & (x < s.high), s.forward(x), 0.0) for x, s in pairs])

    def _sums(self, points: Array, repeats: np.ndarray | list[int], *, derivatives: bool) -> Array:
        values = {name: self.scales[i].backward(points[:, i]) for i, name in enumerate(self.source.priors)}
        fields = [values[n] if n in values else self.truth[n][repeats] for n in self.source.fields.values()]
        inputs = [*(each[:, None] for each in fields), self.times[repeats]]
        terms = _log_density(self.source.family, derivatives)(inputs, (len(points), self.times.shape[1]))
        return np.asarray((terms * self.weights[repeats]).sum(axis=-1))

    def likelihood(self, points: Array, repeats: np.ndarray) -> tuple[Array, Array]:
        log_densities, *derivatives = self._sums(points, repeats, derivatives=True)
        by_name = dict(zip(self.source.fields.values(), derivatives, strict=False))  # the derivative in t comes last
        gradients = [
            by_name[name] * self.scales[i].derivative(points[:, i]) for i, name in enumerate(self.source.priors)
        ]
        return log_densities, np.transpose(gradients)

    def posterior(self, points: Array, repeats: np.ndarray) -> tuple[Array, Array]:
        log_densities, gradients = self.likelihood(points, repeats)
        priors = np.array(
            [
                [prior.on_free_scale(u) for prior, u in zip(self.priors[repeat], point, strict=True)]
                for repeat, point in zip(repeats, points, strict=True)
            ]
        )
        return log_densities + priors[..., 0].sum(axis=1), gradients + priors[..., 1]

    def of_repeat(self, repeat: int, points: Array) -> Array:
        priors = sum(prior.on_free_scale(u)[0] for prior, u in zip(self.priors[repeat], points.T, strict=True))
        return np.asarray(self._sums(points, [repeat], derivatives=False)[0] + priors)
