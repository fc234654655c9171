"""Markov chains through PyMC. Importing this file imports PyMC, which exact sampling does without."""

import warnings
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pymc.step_methods.hmc.quadpotential import QuadPotentialFullAdapt
from scipy.linalg import block_diag

from bayesrel.inference.joint import Joint
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.pymc_model import build_model
from bayesrel.inference.unknown import Unknown
from relmodels import InputError
from relmodels.parameters import Array

_TUNING = 1_000
_TUNING_FROM_MODE = 500
_WIDEST = 5.0  # the sd on a free scale with which a sampler starts


@pytensor.config.change_flags(floatX="float64")  # a user's float32 would lose small rates and narrow posteriors
def run_chains(
    posterior: Posterior, sampler: str, shape: tuple[int, int], seed: int
) -> tuple[dict[str, Array], dict[str, Any]]:
    """Each parameter's draws, and the sampler's statistics."""
    singles, joints = posterior.singles, [joint for joint in posterior.joints if joint.members]
    # Starts spread over the posterior let R-hat notice chains that do not meet.
    starts = [{each.name: each.posterior.quantile(p) for each in singles} for p in np.linspace(0.1, 0.9, shape[0])]
    rng = np.random.default_rng(seed)
    starts = [start | {k: v for joint in joints for k, v in _near_mode(joint, rng).items()} for start in starts]
    covariance = block_diag(*(_spread(each) ** 2 for each in singles), *map(_covariance, joints))
    with (
        build_model(Posterior(singles, joints), with_derived=False) as model,
        np.errstate(all="ignore"),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "QuadPotentialFullAdapt is an experimental")
        if sampler == "metropolis":
            # 2.4 sds is best for a walk in one dimension. One step for all still updates them one at a time, but
            # compiles the model once.
            scales = 2.4 / np.sqrt(np.diag(np.linalg.inv(covariance)))
            method = {"step": pm.Metropolis(model.free_RVs, S=scales, blocked=True), "tune": _TUNING}
        elif joints:
            # Fields and rates can be correlated to 0.99 and more, which a diagonal mass matrix would crawl along.
            centre = [each.prior.range.forward(each.posterior.quantile(0.5)) for each in singles]
            centre += [u for joint in joints for u in joint.mode.point]
            potential = QuadPotentialFullAdapt(len(centre), np.array(centre), covariance, 50)
            method = {
                "step": pm.NUTS(model.free_RVs, potential=potential, target_accept=0.9),
                "tune": _TUNING_FROM_MODE,
            }
        else:
            method = {"init": "adapt_diag", "target_accept": 0.9, "tune": _TUNING}
        try:
            trace = pm.sample(
                shape[1],
                chains=shape[0],
                cores=1,
                random_seed=seed,
                initvals=starts,
                nuts_sampler="pymc",
                quiet=True,
                progressbar=False,
                compute_convergence_checks=False,
                **method,
            )
        except pm.exceptions.SamplingError:
            advice = "Use less extreme priors." if joints else 'Use sampler = "exact".'
            raise InputError(f"{sampler} cannot start on so extreme a posterior. {advice}") from None
    stats = {
        name: values.to_numpy()
        for name, values in trace["sample_stats"].items()
        if not name.startswith(("perf", "process"))
    }
    return {name: trace["posterior"][name].to_numpy() for name in starts[0]}, stats


def _spread(unknown: Unknown) -> float:
    """About the posterior sd on the free scale."""
    low, high = unknown.prior.range.forward(unknown.posterior.quantile([0.16, 0.84]))
    return float(np.clip((high - low) / 2, 1e-12, 50.0))


def _covariance(joint: Joint) -> Array:
    """That of the normal distribution which matches the posterior at its mode."""
    curvatures, axes = np.linalg.eigh(joint.mode.information)
    return axes / np.maximum(curvatures, max(_WIDEST**-2, 1e-13 * curvatures.max())) @ axes.T


def _near_mode(joint: Joint, rng: np.random.Generator) -> dict[str, float]:
    """A draw from that normal distribution, brought in until it is no less likely than it should be."""
    mode, size = joint.mode, len(joint.names)
    step = np.linalg.cholesky(_covariance(joint)) @ rng.standard_normal(size)
    with np.errstate(all="ignore"):
        while step.any() and not joint.log_posterior(mode.point + step)[0] > mode.log_density - 4 - size:
            step = step / 2
    return joint.values(mode.point + step)
