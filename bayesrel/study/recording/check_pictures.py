"""The points of each check's plot as plain data, so that it can be drawn without the logs."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bayesrel.checks.check import Check
from bayesrel.checks.families import kaplan_meier
from bayesrel.inference.family_fit import hazard_to
from bayesrel.logs.evidence import Exposure
from bayesrel.results.plot_data import Picture
from bayesrel.results.record import Quantity
from bayesrel.study.build.specification import Specification
from relmodels.distributions import FAMILIES


def of_data(check: Check) -> Picture | None:
    if not check.picture:
        return None
    if check.code == "trend":
        return {"kind": "trend", "span": [float(each) for each in check.picture["span"]], "rate": check.picture["rate"]}
    if check.code in ("overdispersed", "trend_misfit"):
        return {"kind": "spread"} | {key: check.picture[key].tolist() for key in ("events", "expected", "copies")}
    return _families(check)


def _families(check: Check) -> Picture:
    times, fits = check.picture["times"], check.picture["fits"]
    ages, shares = kaplan_meier(times)
    seen = ages[ages > 0] if (ages > 0).any() else times.upper[times.ended & (times.upper > 0)]
    wide = bool(seen.max() > 50 * np.median(seen) or np.median(seen) > 50 * np.quantile(seen, 0.1))
    grid = np.geomspace(seen.min(), seen.max(), 200) if wide else np.linspace(0, 1.05 * seen.max(), 200)
    labels = check.picture.get("labels") or [FAMILIES[fit.family].TITLE for fit in fits]
    lasting = [np.exp(hazard_to(fit, np.array([times.entry.min()])) - hazard_to(fit, grid)) for fit in fits]
    return {
        "kind": "families",
        "logarithmic": wide,
        "grid": grid.tolist(),
        "fits": [
            {"label": label, "dist": fit.family, "lasting": np.minimum(each, 1).tolist()}
            for label, fit, each in zip(labels, fits, lasting, strict=True)
        ],
        "ages": ages.tolist(),
        "shares": shares.tolist(),
        "as_points": bool(times.has_intervals and len(ages) <= 50),
    }


def of_prior(known: Specification, quantity: Quantity) -> Picture:
    """The prior, the likelihood and the posterior, each scaled to its optimum."""
    inferred = known.coefficient
    assert inferred is not None
    prior, scale, classical = inferred.prior, inferred.prior.range, quantity.estimates["asymptotic"]
    unconstrained = scale.forward(np.ravel(np.asarray(quantity.draws)))
    marks = [*np.quantile(unconstrained, [0.005, 0.995]), *scale.forward(np.array(classical["interval"] or []))]
    marks += [*scale.forward(prior.posterior(None).quantile([0.02, 0.98]))] if prior.is_proper else []
    low, high = np.clip([min(marks), max(marks)], np.median(unconstrained) - 25, np.median(unconstrained) + 25)
    grid = np.linspace(low - 0.1 * (high - low), high + 0.1 * (high - low), 2_000)
    logs = {"prior": prior.log_density(grid)[0]}
    if seen := known.exact_counts:
        rest = -seen.size * scale.backward(grid) if isinstance(seen, Exposure) else -seen.size * np.logaddexp(0, grid)
        logs["data alone"] = seen.events * grid + rest
    elif classical["se"]:
        centre = scale.forward(classical["estimate"])
        logs["data alone"] = -(((grid - centre) * scale.derivative(centre) / classical["se"]) ** 2) / 2
    counts, edges = np.histogram(unconstrained, 60, tuple(np.quantile(unconstrained, [0.001, 0.999])))
    heights = gaussian_filter1d(counts.astype(float), 1.5)
    return {
        "kind": "prior",
        "logarithmic": bool(scale.low == 0),
        "grid": scale.backward(grid).tolist(),
        "curves": {what: np.exp(each - each.max()).tolist() for what, each in logs.items()},
        "posterior": [scale.backward((edges[1:] + edges[:-1]) / 2).tolist(), (heights / heights.max()).tolist()],
    }
