"""Complete times from a distribution, with a study's likelihood and priors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bayesrel.inference import default_priors
from bayesrel.inference.coefficient import Coefficient
from bayesrel.inference.expert_prior import ExpertPrior
from bayesrel.inference.likelihoods import lifetimes
from bayesrel.inference.likelihoods.likelihood import Likelihood
from bayesrel.inference.model import Model
from bayesrel.inference.priors import Prior
from bayesrel.logs.evidence import Times
from relmodels.distributions.draws import Sampler
from relmodels.parameters import Array

MIN_TIMES, MAX_TIMES = 3, 20_000

_NODES = 16


def compressed(times: Array) -> Array:
    """Many times as a few quadrature nodes: a row of those, and a row of their weights."""
    logs, weights = _gauss_rule(np.log(times)) if len(times) > 2 * _NODES else (np.log(times), np.ones(len(times)))
    return np.array([np.exp(logs), weights])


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

    def simulate(self, size: int, truth: Mapping[str, Array], rng: np.random.Generator) -> list[Model]:
        models = []
        for row in zip(*(truth[name] for name in self.fields.values()), strict=True):
            times = Sampler(self.family, dict(zip(self.fields, row, strict=True)), rng).many(size)
            models.append(self.model(np.clip(times, 1e-300, 1e300), dict(zip(self.fields.values(), row, strict=True))))
        return models

    def model(self, times: Array, truth: Mapping[str, float]) -> Model:
        """The `truth` gives only the fields that are known."""
        guesses = default_priors.of_fields(self.family, default_priors.size_of(Times.of(times, True)))
        coefficients = []
        for key, name in self.fields.items():
            if name in self.priors:
                guess, prior = guesses[key], self.priors[name] or guesses[key].prior
                wide = guess.prior if isinstance(prior, ExpertPrior) else None
                coefficients.append(Coefficient(name, prior, None, guess.start_under(prior), wide))
        records = lifetimes.records(self.family, self.fields, {"ended": compressed(times)})
        known = {name: truth[name] for name in self.fields.values() if name not in self.priors}
        return Model.of(coefficients, [Likelihood(self.name, tuple(self.fields.values()), records)], known)
