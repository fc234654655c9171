"""The PyMC model of a posterior. Importing this file imports PyMC, which exact sampling does without."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesrel.inference import priors
from bayesrel.inference.beta_prime import BetaPrime
from bayesrel.inference.expert_prior import ExpertPrior
from bayesrel.inference.joint import Member, counted_log_likelihood
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.unknown import Unknown
from bayesrel.logs.evidence import Exposure, Trials


def build_model(posterior: Posterior) -> pm.Model:
    """A free variable for each parameter, under its name.

    Counts are observed as ``NAME:events``; other terms are potentials.
    """
    with pm.Model(model=None) as model:
        unknowns: list[Unknown | Member] = [
            *posterior.singles,
            *(each for joint in posterior.joints for each in joint.members),
        ]
        for unknown in unknowns:
            variable, observed = _variable(unknown), f"{unknown.name}:events"
            match unknown.evidence:
                case Trials(int(events), int(trials)):
                    pm.Binomial(observed, n=trials, p=variable, observed=events)
                case Exposure(int(events), exposure) if exposure:
                    pm.Poisson(observed, mu=variable * np.float64(exposure), observed=events)
                case Trials() | Exposure():
                    pm.Potential(observed, counted_log_likelihood(unknown.evidence, variable))
        for joint in posterior.joints:
            for name, expression in joint.expressions({name: model[name] for name in joint.names}).items():
                pm.Potential(name, expression)
        for pool in posterior.pools:
            first, second = (
                model[name] if name in model else np.float64(posterior.fixed[name])
                for name in pool.hyperparameters.values()
            )
            (pm.Beta if pool.of_trials else pm.Gamma)(pool.name, alpha=first, beta=second)
    return model


def _variable(unknown: Unknown | Member) -> Any:
    name = unknown.name
    match unknown.prior:
        case priors.Gamma(shape, 0):
            start = np.float64(unknown.start if isinstance(unknown, Member) else unknown.posterior.moments()[0])
            return pm.CustomDist(
                name,
                np.float64(shape),
                logp=lambda value, shape: pt.switch(value > 0, (shape - 1) * pt.log(value), -np.inf),
                support_point=lambda *_: pt.constant(start),
                default_transform=pm.distributions.transforms.log,
                class_name="ImproperGamma",
            )
        case priors.Gamma(shape, rate):
            return pm.Gamma(name, alpha=np.float64(shape), beta=np.float64(rate))
        case priors.BetaPrime(alpha, beta, scale):
            return BetaPrime(name, alpha, beta, scale)
        case priors.Lognormal(mu, sigma):
            return pm.LogNormal(name, mu=np.float64(mu), sigma=np.float64(sigma))
        case priors.Normal(mu, sigma):
            return pm.Normal(name, mu=np.float64(mu), sigma=np.float64(sigma))
        case priors.Beta(alpha, beta):
            return pm.Beta(name, alpha=np.float64(alpha), beta=np.float64(beta))
        case ExpertPrior():
            return _expert(name, unknown.prior)
    raise TypeError(f"no PyMC distribution for {unknown.prior!r}")


def _expert(name: str, prior: ExpertPrior) -> Any:
    (values, heights), distribution = prior.number.vertices, prior.posterior(None).distribution
    wide = np.diff(values) > 0
    starts, ends, first, last = values[:-1][wide], values[1:][wide], heights[:-1][wide], heights[1:][wide]
    area = np.trapezoid(heights, values)

    def logp(value: Any) -> Any:
        at = value[..., None]
        lines = (first * (ends - at) + last * (at - starts)) / (ends - starts)
        return pt.log(pt.switch((at >= starts) & (at <= ends), lines, 0.0).max(axis=-1) / area)

    return pm.CustomDist(
        name,
        logp=logp,
        random=lambda rng=None, size=None: distribution.rvs(size=size, random_state=rng),
        support_point=lambda *_: pt.constant(np.float64(prior.number.centroid())),
        default_transform=pm.distributions.transforms.Interval(*np.array(prior.range)),
        class_name="Trapezoidal",
    )
