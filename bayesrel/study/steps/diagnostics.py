"""The notes that explain a missing estimate or cast doubt on one."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.inference.dataset import Dataset
from bayesrel.inference.family_fit import share_of_mean_beyond
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.posterior_number import FUZZY_SUPPORT
from bayesrel.inference.sampling import Sampling
from bayesrel.inference.tails import Verdict
from bayesrel.results.estimates import Estimates, PosteriorSummary, convergence_of
from bayesrel.study.steps.case import Case
from bayesrel.wording import plural
from relmodels import System
from relmodels.distributions import FAMILIES

_WORST_R_HAT = 1.01
_LEAST_ESS = 400
_MOST_NAMED = 15
_SOME_OF_IT, _MOST_OF_IT = 0.2, 0.5
_CLOSELY_TIED = 0.7  # a correlation
_FEWEST_DRAWS_BEYOND = 49.5  # outside an interval: 50 of 1,000 at 95%, allowing for rounding


def _first_few(names: Sequence[str]) -> str:
    others = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {others:,} more" if others > 0 else "")


def on_moments(name: str, withheld: Mapping[str, Verdict]) -> list[Diagnostic]:
    notes, advice = [], "Use its median and intervals."
    if withheld.get("mean") == "infinite":
        notes.append(
            info(
                "infinite_mean",
                f"{name} has no finite posterior mean or sd, since huge values cannot be ruled out. {advice}",
            )
        )
    elif withheld.get("sd") == "infinite":
        notes.append(
            info("infinite_sd", f"{name} has no finite posterior sd, since huge values cannot be ruled out. {advice}")
        )
    if dominated := [moment for moment, verdict in withheld.items() if verdict == "tail_dominated"]:
        message = (
            f"{name} has no posterior {' or '.join(dominated)} here: it would rest on a few extreme draws. {advice}"
        )
        notes.append(info("tail_dominated", message))
    return notes


def on_measure(
    key: str, estimates: Estimates, withheld: Mapping[str, Verdict], *, lacking: Sequence[str], cut_off: bool
) -> list[Diagnostic]:
    """`lacking` are its parameters with no standard error.

    With `cut_off`, one has its fuzzy number from its posterior.
    """
    bayes, fuzzy, classical = estimates["bayes"], estimates["fuzzy"], estimates["asymptotic"]
    beyond = "infinite, or beyond the largest number that can be held (1.8e308)"
    if math.isinf(bayes["eti"][0]):
        return [warning("infinite_value", f"{key} is {beyond}: the model may never reach the state that ends it.")]
    notes = on_moments(key, withheld)
    if any(map(math.isinf, [*bayes["eti"], *bayes["hdi"], *fuzzy["support"], *(classical["interval"] or [])])):
        notes.append(info("infinite_value", f"an end of an interval of {key} is {beyond}."))
    if "mean" in withheld and estimates["unit"] != "probability" and cut_off:
        message = (
            f"the Yager index of {key} is set by where its fuzzy support was cut off, not by the data. Use its cuts."
        )
        notes.append(warning("yager_rests_on_cutoff", message))
    if classical["interval"] is None:
        reason = (
            f"the data give no standard error for {_first_few(lacking)}"
            if lacking
            else "it has no finite derivative at the estimates"
        )
        notes.append(info("no_asymptotic_interval", f"{key} has no asymptotic interval, since {reason}."))
    if not fuzzy["converged"]:
        notes.append(
            warning(
                "fuzzy_not_converged",
                f"the search for the fuzzy cuts of {key} did not converge, so they may be too narrow.",
            )
        )
    return notes


def on_combinations(posterior: Posterior, system: System, identified: Sequence[str]) -> list[Diagnostic]:
    """Parameters that the data do not identify one by one, though they identify something made of them."""
    notes = []
    for fit in (optimum.fit for optimum in posterior.optima):
        weak = [name for name, each in fit.estimates.items() if each.value is None]
        if fit.point and 0 < fit.unidentified.shape[1] < len(weak):
            combinations = plural(len(weak) - fit.unidentified.shape[1], "combination")
            message = f"the data identify only {combinations} of {', '.join(weak)}, and none of them alone."
            if enough := [key for key in identified if {*system.required_parameters(key)} & {*weak}]:
                message += f" That is enough for {', '.join(enough)}."
            notes.append(warning("not_identified", message, parameters=weak))
    named = {name for note in notes for name in note.parameters}
    for parameter in posterior.model.parameters:
        fits = {each.name: posterior.fits[each.name] for each in parameter.reported if each.name not in named}
        if weak := [name for name, fit in fits.items() if fit.point and fit.estimates[name].value is None]:
            message = f"the data do not determine {', '.join(weak)}, so the posterior there rests on the prior."
            notes.append(warning("not_identified", message, parameters=weak))
    return notes


def on_unseen_tails(system: System, posterior: Posterior) -> list[Diagnostic]:
    """A fitted mean can come mostly from times longer than any in the logs, where only the family speaks."""
    longest: dict[str, tuple[float, Dataset]] = {}
    for dataset in posterior.model.constant_datasets:
        if dataset.is_timed and dataset.family != "exponential" and (durations := dataset.observations.times):
            reach = float(np.where(durations.ended, durations.upper, durations.lower)[durations.weight > 0].max())
            longest[dataset.target] = max(reach, longest.get(dataset.target, (0.0,))[0]), dataset
    notes = []
    for name, (reach, dataset) in longest.items():
        slot = system.slots[name]  # with all its failure modes, if it has several
        if FAMILIES[slot.family].NAME == "limited_failure":
            continue
        fields = {
            key: float(np.median(posterior.draws.get(flat, posterior.fixed.get(flat, np.nan))))
            for key, flat in slot.names.items()
        }
        if (share := share_of_mean_beyond(slot.family, fields, reach)) > _SOME_OF_IT:
            message = (
                f"{share:.0%} of the fitted mean of {name} comes from beyond the longest time seen ({reach:.4g}), so "
                f"rests on the {FAMILIES[dataset.family].TITLE} shape and not on data. See what another `dist` gives."
            )
            notes.append(
                Diagnostic(
                    "mean_extrapolated",
                    "warning" if share > _MOST_OF_IT else "info",
                    message,
                    tuple(dataset.fields.values()),
                    values={"share": share},
                )
            )
    return notes


def on_fuzzy_numbers(case: Case) -> list[Diagnostic]:
    posterior, notes = case.posterior, []
    names = [name for name in case.system.parameters if name in posterior.draws and name not in posterior.experts]
    if names:
        lack, whose = ("has no trapezoid", "its") if len(names) == 1 else ("have no trapezoids", "each one's")
        message = (
            f"{_first_few(names)} {lack}, so {whose} fuzzy cut at level alpha is its posterior's equal-tailed "
            f"1 - alpha interval. Its support stops at the {FUZZY_SUPPORT:.1%} interval."
        )
        notes.append(info("fuzzy_from_posterior", message, parameters=names))
    for block in posterior.model.blocks:
        unconstrained = {
            n: scale.forward(posterior.draws[n].ravel()) for n, scale in block.reported.items() if n in names
        }
        if len(unconstrained) > 1 and all(map(np.ptp, unconstrained.values())):
            close = (np.abs(np.corrcoef(list(unconstrained.values()))) > _CLOSELY_TIED).sum(axis=1) > 1
            if tied := [name for name, is_close in zip(unconstrained, close, strict=True) if is_close]:
                message = (
                    f"the data tie {', '.join(tied)} closely together, but the fuzzy analysis lets each be at its "
                    "worst, so its ranges are far wider than the data allow."
                )
                notes.append(info("fuzzy_ignores_ties", message, parameters=tied))
    return notes


def on_sampling(
    sampling: Sampling, level: float, summaries: Mapping[str, PosteriorSummary], *, has_exact: bool = True
) -> list[Diagnostic]:
    other = 'use sampler = "exact"' if has_exact else "set informative priors for the weakly identified parameters"
    notes, advice = [], f"Raise `draws`, or {other}."
    checked = {name: found for name, each in summaries.items() if (found := convergence_of(each))}
    if unmixed := [f"{name} ({each.r_hat:.3f})" for name, each in checked.items() if not each.r_hat <= _WORST_R_HAT]:
        notes.append(
            warning(
                "high_r_hat", f"the chains disagree: R-hat is above {_WORST_R_HAT} for {', '.join(unmixed)}. {advice}"
            )
        )
    sizes = {name: min(each.ess_bulk, each.ess_tail) for name, each in checked.items()}
    if thin := [f"{name} ({size:.0f})" for name, size in sizes.items() if not size >= _LEAST_ESS]:
        notes.append(
            warning("low_ess", f"the effective sample size is below {_LEAST_ESS} for {', '.join(thin)}. {advice}")
        )
    if sampling.divergences:
        count = plural(sampling.divergences, "divergence")
        message = f"NUTS had {count}, so it may have missed part of the posterior. {other.capitalize()}."
        notes.append(warning("divergences", message, values={"divergences": sampling.divergences}))
    if (sampling.exact or sampling.sampler != "exact") and sampling.size * min(level, 1 - level) < _FEWEST_DRAWS_BEYOND:
        notes.append(
            warning(
                "few_draws",
                f"with {sampling.size:,} draws, intervals at this level are rough. Raise `draws`.",
            )
        )
    return notes


def on_fewer_draws(sampling: Sampling, summaries: Sequence[PosteriorSummary]) -> list[Diagnostic]:
    """Where the measures' cost has set the number of draws, what that does to their intervals."""
    errors = [
        max(each["mcse_eti"]) / (each["eti"][1] - each["eti"][0])
        for each in summaries
        if "mcse_eti" in each and each["eti"][1] > each["eti"][0]
    ]
    if not (sampling.is_cut_short and errors):
        return []
    message = (
        f"the measures are slow to compute, so only {sampling.size:,} posterior draws were used. That leaves "
        f"a Monte Carlo error of up to {max(errors):.1%} of an interval's width in its ends. Set `draws` for more."
    )
    return [info("monte_carlo_error", message)]
