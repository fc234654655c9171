"""The PyMC model of a set of unknowns. Importing this file imports PyMC, which exact sampling does without."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayesrel.inference import priors
from bayesrel.inference.beta_prime import BetaPrime
from bayesrel.inference.unknown import Unknown
from bayesrel.logs.evidence import Exposure, Trials


def build_model(unknowns: Iterable[Unknown]) -> pm.Model:
    """A free variable for each unknown, under its name, and its evidence as the observed ``NAME:events``."""
    with pm.Model(model=None) as model:
        for unknown in unknowns:
            variable, observed = _variable(unknown), f"{unknown.name}:events"
            match unknown.evidence:
                case Trials(events, trials):
                    pm.Binomial(observed, n=trials, p=variable, observed=events)
                case Exposure(events, 0):
                    pm.Potential(observed, events * pt.log(variable))
                case Exposure(events, exposure):
                    pm.Poisson(observed, mu=variable * np.float64(exposure), observed=events)
    return model


def _variable(unknown: Unknown) -> Any:
    name = unknown.name
    match unknown.prior:
        case priors.Gamma(shape, 0):
            start = np.float64(unknown.posterior.moments()[0])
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
        case priors.Beta(alpha, beta):
            return pm.Beta(name, alpha=np.float64(alpha), beta=np.float64(beta))
        case priors.Trapezoidal():
            return _trapezoidal(name, unknown.prior)
    raise TypeError(f"no PyMC distribution for {unknown.prior!r}")


def _trapezoidal(name: str, prior: priors.Trapezoidal) -> Any:
    a, b, c, d = np.array([prior.a, prior.b, prior.c, prior.d])
    distribution = prior.posterior(None).distribution

    def logp(value: Any) -> Any:
        sides = [(value - a) / (b - a)] if b > a else []
        sides += [(d - value) / (d - c)] if d > c else []
        height = functools.reduce(pt.minimum, sides, pt.ones_like(value))
        return pt.switch((value >= a) & (value <= d), pt.log(height * 2 / (d + c - b - a)), -np.inf)

    return pm.CustomDist(
        name,
        logp=logp,
        random=lambda rng=None, size=None: distribution.rvs(size=size, random_state=rng),
        support_point=lambda *_: pt.constant((a + b + c + d) / 4),
        default_transform=pm.distributions.transforms.Interval(a, d),
        class_name="Trapezoidal",
    )
