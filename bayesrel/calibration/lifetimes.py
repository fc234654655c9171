"""Times from a distribution, with a study's likelihood and priors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bayesrel.calibration import synthetic_logs
from bayesrel.calibration.synthetic_logs import MAX_RECORDS, LogDesign, LogShape
from bayesrel.inference import default_priors, family_fit
from bayesrel.inference.coefficient import Coefficient
from bayesrel.inference.expert_prior import ExpertPrior
from bayesrel.inference.likelihoods import lifetimes
from bayesrel.inference.likelihoods.likelihood import Likelihood
from bayesrel.inference.model import Model
from bayesrel.inference.priors import Prior
from bayesrel.inference.widening import measure_widening
from bayesrel.logs.evidence import Observations, Times
from relmodels.distributions.draws import Sampler
from relmodels.parameters import Array

MIN_TIMES, MAX_TIMES = 3, MAX_RECORDS

_NODES = 16


def compressed(times: Array) -> Array:
    """Many times as a few quadrature nodes: a row of those, and a row of their weights."""
    distinct, counts = np.unique(times, return_counts=True)
    if len(distinct) <= 2 * _NODES:
        return np.array([distinct, counts], dtype=float)
    logs, weights = _gauss_rule(np.log(times))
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
    log: LogDesign | None = None
    kind = "times"

    def with_priors(self, priors: Mapping[str, Prior | None]) -> "LifetimeSource":
        return replace(self, priors={name: priors.get(name, prior) for name, prior in self.priors.items()})

    def simulate(self, size: int, truth: Mapping[str, Array], rng: np.random.Generator) -> list[Model]:
        models, shape = [], self.log.shape if self.log else LogShape("durations", (1.0,))
        for row in zip(*(truth[name] for name in self.fields.values()), strict=True):
            draw = Sampler(self.family, dict(zip(self.fields, row, strict=True)), rng).many
            observations = synthetic_logs.durations(shape, size, draw, rng)
            assert observations.times is not None
            known = dict(zip(self.fields.values(), row, strict=True))
            models.append(self.model(observations.times, known, self._dispersion(observations)))
        return models

    def _dispersion(self, observations: Observations) -> float:
        """Under "auto", the fitted shape stands for the times' own spread, so only units or dates can widen it."""
        log, times = self.log, observations.times
        if (
            not log
            or not times
            or not (log.robust is True or (log.widens and (observations.groups or log.shape.have_onsets)))
        ):
            return 1.0
        fit = family_fit.fit_family(self.family, times)
        return measure_widening(observations, log.robust, family_fit.hazards(fit, times)).factor if fit.fields else 1.0

    def model(self, times: Times, truth: Mapping[str, float], dispersion: float = 1.0) -> Model:
        """The `truth` gives only the fields that are known."""
        guesses = default_priors.of_fields(self.family, default_priors.size_of(times))
        coefficients = []
        for key, name in self.fields.items():
            if name in self.priors:
                guess, prior = guesses[key], self.priors[name] or guesses[key].prior
                wide = guess.prior if isinstance(prior, ExpertPrior) else None
                coefficients.append(Coefficient(name, prior, None, guess.start_under(prior), wide))
        ways = {"ended": times.lower[times.ended], "right_censored": times.lower[~times.ended]}
        durations = {way: compressed(each) / [[1.0], [dispersion]] for way, each in ways.items() if len(each)}
        records = lifetimes.records(self.family, self.fields, durations)
        known = {name: truth[name] for name in self.fields.values() if name not in self.priors}
        return Model.of(coefficients, [Likelihood(self.name, tuple(self.fields.values()), records)], known)
