"""A study's likelihood and its maximum, with no sampling."""

import numpy as np

from bayesrel.inference.density import Density
from bayesrel.inference.mle import find_optima
from bayesrel.inference.posterior import fits_of


def optima(study):
    return find_optima(study.model.blocks)


def fits(study):
    """The maximum-likelihood fit that each parameter is in."""
    return fits_of(study.model, optima(study))


def log_likelihood_at(study, point):
    """Of the study's first block, at a point on the unconstrained scale."""
    return Density(study.model.blocks[:1]).log_likelihood(np.array([[point]]), np.array([0]))[0].item()
