"""A plot for each check, and one of the groups of a pooled study."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from scipy import stats
from scipy.ndimage import gaussian_filter1d

from bayesrel.checks.check import Check
from bayesrel.checks.families import share_lasting
from bayesrel.inference.times import hazard_to
from bayesrel.logs.evidence import Exposure
from bayesrel.report import digits
from bayesrel.report.canvas import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, as_svg, label
from bayesrel.report.figures import Figures
from bayesrel.study.result import Result
from relmodels.distributions import FAMILIES

_LINES = {"exponential": (ORANGE, "-"), "weibull": (BLUE, "--"), "lognormal": (GREEN, "-."), "gamma": (PINK, ":")}
_MOST_MARKS = 2_000


def check_svg(check: Check, result: Result) -> bytes:
    draw = {"trend": _trend, "overdispersed": _spread, "prior_conflict": _prior, "prior_dominated": _prior}

    def whole(figure: Figure) -> None:
        panel = figure.subplots()
        with np.errstate(all="ignore"):
            draw.get(check.code, _families)(panel, check, result)
        panel.legend(fontsize=9)

    return as_svg(whole, 3.0)


def _plain_ticks(axis: Axis, *, logarithmic: bool = False) -> None:
    if logarithmic:
        low, high = axis.get_view_interval()
        axis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=8) if high > 5 * low else MaxNLocator(5)
        )
        axis.set_minor_formatter(NullFormatter())
    axis.set_major_formatter(FuncFormatter(lambda value, _: digits.stated(value)))


def _trend(panel: Axes, check: Check, result: Result) -> None:
    curve, (start, end) = check.details["mean_cumulative"], check.picture["span"]
    panel.step(
        [start, *curve["time"], end],
        [0, *curve["value"], curve["value"][-1]],
        where="post",
        color=BLACK,
        label="the log",
    )
    if rate := check.picture["rate"]:
        panel.plot([start, end], [0, rate * (end - start)], "--", color=ORANGE, label="a constant rate")
    axis = "age" if check.details["axis"] == "age" else "time since the watch began"
    panel.set(
        xlabel=label(f"{axis}, {result._study._table.time_unit.many}"),
        ylabel="mean events a unit so far",
        ylim=(0, None),
    )
    _plain_ticks(panel.xaxis)


def _families(panel: Axes, check: Check, result: Result) -> None:
    ages, shares = share_lasting(check.picture["times"])
    times = check.picture["times"]
    seen = ages[ages > 0] if (ages > 0).any() else times.upper[times.ended & (times.upper > 0)]
    wide = bool(seen.max() > 50 * np.median(seen) or np.median(seen) > 50 * np.quantile(seen, 0.1))
    grid = np.geomspace(seen.min(), seen.max(), 200) if wide else np.linspace(0, 1.05 * seen.max(), 200)
    for i, fit in enumerate(check.picture["fits"]):
        colour, style = _LINES.get(fit.family, (GREY, (0, (5, 3))))
        name = FAMILIES[fit.family].TITLE
        if "labels" in check.picture:
            (colour, style), name = ((BLUE, "--"), (ORANGE, "-"))[i], check.picture["labels"][i]
        lasting = np.exp(hazard_to(fit, np.array([times.entry.min()])) - hazard_to(fit, grid))
        panel.plot(grid, np.minimum(lasting, 1), color=colour, linestyle=style, label=name, linewidth=1.3)
    if times.has_intervals and len(ages) <= 50:
        panel.plot(ages, shares, "o", color=BLACK, label="the log")
    elif len(ages):
        panel.step([grid[0], *np.maximum(ages, grid[0])], [1, *shares], where="post", color=BLACK, label="the log")
    panel.set(xscale="log" if wide else "linear", ylabel="share that last longer")
    panel.set_xlabel(label(f"{check.subject}, {result._study._table.time_unit.many}") + " (logarithmic scale)" * wide)
    _plain_ticks(panel.xaxis, logarithmic=wide)


def _spread(panel: Axes, check: Check, _: Result) -> None:
    events, expected, copies = (check.picture[key] for key in ("events", "expected", "copies"))
    noun = check.details["by"]
    if expected.max() < 1.2 * expected.min() and events.max() <= 100 and copies.sum() > 15:
        counts = np.arange(int(events.max()) + 2)
        panel.bar(counts, np.bincount(events.astype(int), copies, len(counts)), color=BLUE, alpha=0.5, label="the log")
        by_chance = copies.sum() * stats.poisson.pmf(counts, np.average(expected, weights=copies))
        panel.plot(counts, by_chance, "o--", color=ORANGE, markersize=4, label="one shared value")
        panel.set(xlabel=f"events of a {noun}", ylabel=f"{noun}s")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        return
    grid, shown = (
        np.geomspace(expected.min() / 1.5, expected.max() * 1.5, 200),
        slice(None, None, 1 + len(events) // _MOST_MARKS),
    )
    band = np.maximum(np.sqrt(grid + 0.375) + np.array([[-1.29], [1.29]]), 0.375**0.5) ** 2 - 0.375  # Anscombe's root
    panel.fill_between(grid, *band / grid, color=ORANGE, alpha=0.2, linewidth=0, label="about 99% by chance")
    panel.axhline(1, color=ORANGE, linestyle="--", linewidth=1)
    panel.plot(expected[shown], (events / expected)[shown], "o", color=BLUE, markersize=4, label=f"each {noun}")
    panel.set(xscale="log", xlabel="events expected from one shared value", ylabel="events seen over expected")
    panel.set_ylim(-0.05, 1.1 * max(float((events / expected).max()), 2))
    _plain_ticks(panel.xaxis, logarithmic=True)


def _prior(panel: Axes, check: Check, result: Result) -> None:
    name = check.parameters[0]
    known, quantity = result._study._knowledge.inputs[name], result._parameters[name]
    inferred = known.unknown or known.member
    assert inferred is not None
    prior, scale, classical = inferred.prior, inferred.prior.range, quantity.figures["asymptotic"]
    free = scale.free(np.ravel(np.asarray(quantity.draws)))
    marks = [*np.quantile(free, [0.005, 0.995]), *scale.free(np.array(classical["interval"] or []))]
    marks += [*scale.free(prior.posterior(None).quantile([0.02, 0.98]))] if prior.is_proper else []
    low, high = np.clip([min(marks), max(marks)], np.median(free) - 25, np.median(free) + 25)
    grid = np.linspace(low - 0.1 * (high - low), high + 0.1 * (high - low), 2_000)
    logs = {"prior": prior.on_free_scale(grid)[0]}
    if known.unknown and (seen := known.unknown.evidence):
        rest = -seen.size * scale.value(grid) if isinstance(seen, Exposure) else -seen.size * np.logaddexp(0, grid)
        logs["data alone"] = seen.events * grid + rest
    elif classical["se"]:
        centre = scale.free(classical["estimate"])
        logs["data alone"] = -(((grid - centre) * scale.slope(centre) / classical["se"]) ** 2) / 2
    for (what, heights), style in zip(logs.items(), (("--", ORANGE), (":", GREY)), strict=False):
        panel.plot(scale.value(grid), np.exp(heights - heights.max()), linestyle=style[0], color=style[1], label=what)
    counts, edges = np.histogram(free, 60, tuple(np.quantile(free, [0.001, 0.999])))
    heights = gaussian_filter1d(counts.astype(float), 1.5)
    panel.fill_between(
        scale.value((edges[1:] + edges[:-1]) / 2), heights / heights.max(), color=BLUE, alpha=0.35, label="posterior"
    )
    panel.set(
        xscale="log" if scale.low == 0 else "linear", yticks=[], ylim=(0, 1.35), ylabel="support, scaled to its peak"
    )
    panel.set_xlim(*scale.value(grid[[0, -1]]))
    panel.set_xlabel(label(name) + " (logarithmic scale)" * (scale.low == 0))
    _plain_ticks(panel.xaxis, logarithmic=scale.low == 0)


def groups_svg(names: Sequence[str], groups: Sequence[Figures], new: Figures) -> bytes:
    """Each group's posterior beside its own data, above those of a new group."""

    def whole(figure: Figure) -> None:
        panel, rows = figure.subplots(), [*groups, new]
        ends, medians = (np.array([each["bayes"][key] for each in rows]) for key in ("eti", "median"))
        own, places = [each["asymptotic"]["estimate"] or np.nan for each in rows], -np.arange(len(rows))
        floor = max(ends.min(), medians.min() / 100) / 1.3
        panel.hlines(
            places, np.maximum(ends[:, 0], floor), ends[:, 1], color=[BLUE] * len(groups) + [ORANGE], linewidth=2
        )
        panel.plot(medians, places, "o", color=BLUE, markerfacecolor="white", label=f"median, {new.level} equal-tailed")
        panel.plot(own, places, "x", color=GREY, label="own data alone")
        panel.set(xscale="log", xlim=(floor, None), ylim=(-len(rows), 1))
        panel.set_xlabel(label(", ".join(filter(None, [new.name, new.unit]))) + " (logarithmic scale)")
        panel.set_yticks(places, [*(label(name, 24) for name in names), "a new group"], fontsize=8)
        _plain_ticks(panel.xaxis, logarithmic=True)
        figure.legend(loc="outside upper right", ncols=2, fontsize=9)

    return as_svg(whole, 1.4 + 0.17 * len(groups))
