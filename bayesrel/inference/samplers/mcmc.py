"""Markov chains through PyMC. Importing this file imports PyMC, which exact sampling does without."""

import warnings
from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor
from pymc.step_methods.hmc.quadpotential import QuadPotentialFullAdapt
from scipy.linalg import block_diag

from bayesrel.inference.coefficient import Coefficient
from bayesrel.inference.mle import Optimum
from bayesrel.inference.model import Model
from bayesrel.inference.pymc_model import build_model
from bayesrel.inference.samplers.target import Peak, Target
from relmodels import InputError
from relmodels._backend import interrupts
from relmodels.parameters import Array

_TUNING = 1_000
_TUNING_FROM_MODE = 500
_LIGHTEST_PEAK = 4.0  # in log mass below the heaviest, at which a chain starts


@pytensor.config.change_flags(floatX="float64")  # a user's float32 would lose small rates and narrow posteriors
def run_chains(
    singles: Sequence[Coefficient], optima: Sequence[Optimum], sampler: str, shape: tuple[int, int], seed: int
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The draws of the `singles`, which are in no block, and of the blocks' coefficients; and sampler statistics."""
    # Starts spread over the posterior let R-hat notice chains that do not meet.
    starts = [{each.name: each.marginal.quantile(p) for each in singles} for p in np.linspace(0.1, 0.9, shape[0])]
    rng = np.random.default_rng(seed)
    for optimum in optima:
        starts = [start | own for start, own in zip(starts, _near_peaks(optimum, shape[0], rng), strict=True)]
    covariance = block_diag(
        *(_spread(each) ** 2 for each in singles), *(Peak.at(each.mode).covariance for each in optima)
    )
    with (
        interrupts.honoured(),
        build_model(Model(singles, [each.block for each in optima]), with_derived=False) as model,
        np.errstate(all="ignore"),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "QuadPotentialFullAdapt is an experimental")
        if sampler == "metropolis":
            # 2.4 sds is best for a walk in one dimension. One step for all still updates them one at a time, but
            # compiles the model once.
            scales = 2.4 / np.sqrt(np.diag(np.linalg.inv(covariance)))
            method = {"step": pm.Metropolis(model.free_RVs, S=scales, blocked=True), "tune": _TUNING}
        elif optima:
            # Fields and rates can be correlated to 0.99 and more, which a diagonal mass matrix would crawl along.
            centre = [each.prior.range.forward(each.marginal.quantile(0.5)) for each in singles]
            centre += [u for each in optima for u in each.mode.point]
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
            advice = "Use less extreme priors." if optima else 'Use sampler = "exact".'
            raise InputError(f"{sampler} cannot start on so extreme a posterior. {advice}") from None
    stats = {
        name: values.to_numpy()
        for name, values in trace["sample_stats"].items()
        if not name.startswith(("perf", "process"))
    }
    return {name: trace["posterior"][name].to_numpy() for name in starts[0]}, stats


def _spread(coefficient: Coefficient) -> float:
    """About the posterior sd on the unconstrained scale."""
    low, high = coefficient.prior.range.forward(coefficient.marginal.quantile([0.16, 0.84]))
    return float(np.clip((high - low) / 2, 1e-12, 50.0))


def _near_peaks(optimum: Optimum, chains: int, rng: np.random.Generator) -> list[dict[str, float]]:
    """A start for each chain. They share out the peaks, so that R-hat shows chains that each stay at their own."""
    target = Target.of(optimum)
    peaks = target.peaks()
    peaks = [each for each in peaks if each.log_mass > peaks[0].log_mass - _LIGHTEST_PEAK]
    return [optimum.block.values(_near(peaks[chain % len(peaks)], target, rng)) for chain in range(chains)]


def _near(peak: Peak, target: Target, rng: np.random.Generator) -> Array:
    """A draw from the normal distribution at a peak, brought in until it is no less likely than it should be."""
    step = np.linalg.cholesky(peak.covariance) @ rng.standard_normal(len(peak.point))
    least = peak.log_density - 4 - len(step)
    while step.any() and not target.log_density((peak.point + step)[None])[0] > least:
        step = step / 2
    return np.asarray(peak.point + step)
