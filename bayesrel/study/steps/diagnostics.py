"""The notes that explain a missing figure or cast doubt on one."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.inference.likelihoods.lifetimes import share_of_mean_beyond
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.sampling import Sample
from bayesrel.inference.tails import Verdict
from bayesrel.inference.unknown import FUZZY_SUPPORT
from bayesrel.study.build.feeds import Feed
from bayesrel.study.build.inputs import Input
from bayesrel.study.steps.quantities import Inferred
from bayesrel.wording import plural
from relmodels import System
from relmodels.distributions import FAMILIES

_WORST_R_HAT = 1.01
_LEAST_ESS = 400
_SOME_OF_IT, _MOST_OF_IT = 0.2, 0.5
_CLOSELY_TIED = 0.7  # a correlation
_FEWEST_DRAWS_BEYOND = 49.5  # outside an interval: 50 of 1,000 at 95%, allowing for rounding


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
    key: str, figures: Mapping[str, Any], withheld: Mapping[str, Verdict], *, lacking: Sequence[str], cut_off: bool
) -> list[Diagnostic]:
    """`lacking` are its parameters with no standard error.

    With `cut_off`, one has its fuzzy number from its posterior.
    """
    bayes, fuzzy, classical = figures["bayes"], figures["fuzzy"], figures["asymptotic"]
    beyond = "infinite, or beyond the largest number that can be held (1.8e308)"
    if math.isinf(bayes["eti"][0]):
        return [warning("infinite_value", f"{key} is {beyond}: the model may never reach the state that ends it.")]
    notes = on_moments(key, withheld)
    if any(map(math.isinf, [*bayes["eti"], *bayes["hdi"], *fuzzy["support"], *(classical["interval"] or [])])):
        notes.append(info("infinite_value", f"an end of a range of {key} is {beyond}."))
    if "mean" in withheld and figures["unit"] != "probability" and cut_off:
        message = (
            f"the Yager index of {key} is set by where its fuzzy support was cut off, not by the data. Use its cuts."
        )
        notes.append(warning("yager_rests_on_cutoff", message))
    if classical["interval"] is None:
        reason = (
            f"the data give no standard error for {', '.join(lacking)}"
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


def on_combinations(posterior: Posterior, system: System, settled: Sequence[str]) -> list[Diagnostic]:
    """Parameters that the data leave loose one by one, though they pin down something made of them."""
    notes = []
    for fit in (joint.fit for joint in posterior.joints):
        loose = [name for name, each in fit.estimates.items() if each.value is None]
        if fit.point and 0 < fit.loose.shape[1] < len(loose):
            known = len(loose) - fit.loose.shape[1]
            enough = [key for key in settled if {*system.required_parameters(key)} & {*loose}]
            message = (
                f"the data identify only {plural(known, 'combination')} of {', '.join(loose)}, and none of them alone."
            )
            notes.append(
                warning(
                    "not_identified",
                    message + f" That is enough for {', '.join(enough)}." * bool(enough),
                    parameters=loose,
                )
            )
    return notes


def on_unseen_tails(feeds: Sequence[Feed], inferred: Inferred) -> list[Diagnostic]:
    """A fitted mean can come mostly from times longer than any in the logs, where only the family speaks."""
    longest: dict[str, tuple[float, Feed]] = {}
    for feed in feeds:
        if feed.has_term and feed.family != "exponential" and (durations := feed.seen.times):
            reach = float(np.where(durations.ended, durations.upper, durations.lower)[durations.weight > 0].max())
            longest[feed.target] = max(reach, longest.get(feed.target, (0.0,))[0]), feed
    notes = []
    for name, (reach, feed) in longest.items():
        slot = inferred.system.slots[name]  # with all its failure modes, if it has several
        fields = {
            key: np.median(inferred.draws.get(flat, inferred.fixed.get(flat, np.nan)))
            for key, flat in slot.names.items()
        }
        if (share := share_of_mean_beyond(slot.family, fields, reach)) > _SOME_OF_IT:
            message = (
                f"{share:.0%} of the fitted mean of {name} comes from beyond the longest time seen ({reach:.4g}), so "
                f"rests on the {FAMILIES[feed.family].TITLE} shape and not on data. See what another `dist` gives."
            )
            notes.append(
                Diagnostic(
                    "mean_extrapolated",
                    "warning" if share > _MOST_OF_IT else "info",
                    message,
                    tuple(feed.fields.values()),
                    values={"share": share},
                )
            )
    return notes


def on_fuzzy_numbers(posterior: Posterior, inferred: Inferred, inputs: Mapping[str, Input]) -> list[Diagnostic]:
    names = [name for name, each in inputs.items() if name in inferred.draws and not each.expert]
    names, notes = [name for name in names if name in inferred.system.parameters], []
    if names:
        lack, whose = ("has no trapezoid", "its") if len(names) == 1 else ("have no trapezoids", "each one's")
        message = (
            f"{', '.join(names)} {lack}, so {whose} fuzzy cut at level alpha is its posterior's equal-tailed "
            f"1 - alpha interval. Its support stops at the {FUZZY_SUPPORT:.1%} interval."
        )
        notes.append(info("fuzzy_from_posterior", message, parameters=names))
    for joint in posterior.joints:
        free = {n: scale.forward(inferred.draws[n].ravel()) for n, scale in joint.reported.items() if n in names}
        if len(free) > 1 and all(map(np.ptp, free.values())):
            close = (np.abs(np.corrcoef(list(free.values()))) > _CLOSELY_TIED).sum(axis=1) > 1
            if tied := [name for name, is_close in zip(free, close, strict=True) if is_close]:
                message = (
                    f"the data tie {', '.join(tied)} closely together, but the fuzzy analysis lets each be at its "
                    "worst, so its ranges are far wider than the data allow."
                )
                notes.append(info("fuzzy_ignores_ties", message, parameters=tied))
    return notes


def on_sampling(
    sample: Sample, level: float, figures: Mapping[str, Mapping[str, Any]], *, has_exact: bool = True
) -> list[Diagnostic]:
    other = 'use sampler = "exact"' if has_exact else "give priors to the parameters that the data leave loose"
    notes, advice = [], f"Raise `draws`, or {other}."
    checked = {name: each["bayes"] for name, each in figures.items() if "r_hat" in each.get("bayes", ())}
    if unmixed := [
        f"{name} ({each['r_hat']:.3f})" for name, each in checked.items() if not each["r_hat"] <= _WORST_R_HAT
    ]:
        notes.append(
            warning(
                "high_r_hat", f"the chains disagree: R-hat is above {_WORST_R_HAT} for {', '.join(unmixed)}. {advice}"
            )
        )
    sizes = {name: min(each["ess_bulk"], each["ess_tail"]) for name, each in checked.items()}
    if thin := [f"{name} ({size:.0f})" for name, size in sizes.items() if not size >= _LEAST_ESS]:
        notes.append(
            warning("low_ess", f"the effective sample size is below {_LEAST_ESS} for {', '.join(thin)}. {advice}")
        )
    if sample.divergences:
        count = plural(sample.divergences, "divergence")
        message = f"NUTS had {count}, so it may have missed part of the posterior. {other.capitalize()}."
        notes.append(warning("divergences", message, values={"divergences": sample.divergences}))
    if sample.draws and math.prod(sample.shape) * min(level, 1 - level) < _FEWEST_DRAWS_BEYOND:
        notes.append(
            warning(
                "few_draws",
                f"with {math.prod(sample.shape):,} draws, intervals at this level are rough. Raise `draws`.",
            )
        )
    return notes


def on_fewer_draws(sample: Sample, summaries: Mapping[str, Mapping[str, Any]]) -> list[Diagnostic]:
    """Where the measures' cost has set the number of draws, what that does to their intervals."""
    errors = [
        max(each["mcse_eti"]) / (each["eti"][1] - each["eti"][0])
        for each in summaries.values()
        if "mcse_eti" in each and each["eti"][1] > each["eti"][0]
    ]
    if not (sample.is_cut_short and errors):
        return []
    message = (
        f"the measures are slow to compute, so only {math.prod(sample.shape):,} posterior draws were used. That leaves "
        f"a Monte Carlo error of up to {max(errors):.1%} of an interval's width in its ends. Set `draws` for more."
    )
    return [info("monte_carlo_error", message)]
