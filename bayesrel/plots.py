"""The report's plots. Each takes matplotlib axes as `ax`, or makes new ones with pyplot, and returns them."""

from collections.abc import Mapping

from matplotlib.axes import Axes

from bayesrel.report import digits
from bayesrel.report.plots import charts as charts_plot
from bayesrel.report.plots import decision as decision_plot
from bayesrel.report.plots import diagram as diagram_plot
from bayesrel.report.plots import drivers as drivers_plot
from bayesrel.report.plots import groups as groups_plot
from bayesrel.report.plots import timeline as timeline_plot
from bayesrel.report.plots.bands import draw_band, over_time
from bayesrel.report.plots.canvas import axes_or_new
from bayesrel.report.plots.checks import draw_check
from bayesrel.report.plots.comparison import draw_comparison, has_spread
from bayesrel.report.plots.curves import draw_curve
from bayesrel.report.words import quantities
from bayesrel.report.words.decision_view import DecisionView
from bayesrel.report.words.groups import pooled
from bayesrel.results.charts import ChartKind
from bayesrel.results.diagrams import diagrams_of
from bayesrel.results.result import Result
from relmodels import InputError, System
from relmodels.errors import quote, unknown
from relmodels.measures import MAINTAINED, measure_key, split_measure_key

__all__ = [
    "alternatives",
    "availability",
    "bands",
    "check",
    "comparison",
    "decision",
    "diagram",
    "drivers",
    "duane",
    "effects",
    "groups",
    "hazard",
    "life_stress",
    "mean_cumulative",
    "probability",
    "reliability",
    "timeline",
]


def reliability(result: Result, ax: Axes | None = None) -> Axes:
    """R(t) with its equal-tailed band. `Result.curves` has the numbers.

    Where the study has a decision or a measure under the maintenance policy, it is the reliability under that.
    """
    maintained = f"{MAINTAINED}reliability"
    return _curve(result, maintained if maintained in result.plot_data.curves else "reliability", ax)


def availability(result: Result, ax: Axes | None = None) -> Axes:
    """A(t), the point availability, with its equal-tailed band. `Result.curves` has the numbers."""
    return _curve(result, "point_availability", ax)


def _curve(result: Result, name: str, ax: Axes | None) -> Axes:
    if name not in result.plot_data.curves:
        raise InputError(f"the model {result.record.setting.model['name']} has no {name} over time.")
    if not (curve := result.plot_data.curves[name]).times:
        raise InputError(f"{name}: {' '.join(curve.notes)}")
    ax = axes_or_new(ax, 3.2)
    draw_curve(ax, name, curve, result.record.setting.time_unit, digits.percent(result.record.setting.interval))
    return ax


def comparison(result: Result, name: str | None = None, ax: Axes | None = None) -> Axes:
    """A measure's or parameter's posterior, its fuzzy membership function, their intervals, and its targets.

    A probability above 0.9 is drawn as one minus itself on a reversed axis, whose ticks show the probability.
    With no name, it is the first measure that has a spread, or else the first such parameter.
    """
    known = {each.name: each for each in (*quantities.parameters_of(result), *quantities.measures_of(result))}
    if name is None:
        uncertain = [key for key in (*result.record.measures, *known) if has_spread(known[key])]
        if not uncertain:
            raise InputError("no measure or parameter of this result has a spread to draw.")
        name = uncertain[0]
    quantity = _named("measure or parameter", name if name in known else measure_key(*split_measure_key(name)), known)
    if not has_spread(quantity):
        raise InputError(f"{name} has no spread to draw.")
    ax = axes_or_new(ax, 3.9)
    draw_comparison(ax, quantity, result.record.targets)
    return ax


def bands(result: Result, name: str, ax: Axes | None = None) -> Axes:
    """The posterior and the fuzzy cuts of a probability that the study asks for at three times or more."""
    own = _named("measure with three times or more", name, over_time(quantities.measures_of(result)))
    ax = axes_or_new(ax, 3.4)
    draw_band(ax, name, own)
    return ax


def decision(result: Result, variable: str | None = None, ax: Axes | None = None) -> Axes:
    """The objective along one of the decision's variables, or its first, with the best and what is nearly as good."""
    found = DecisionView.of(result)
    if not (found and (curves := {each["along"]: each for each in found.record.get("curves") or ()})):
        raise InputError("the result has no decision with a range to draw.")
    curve = _named("variable", variable or next(iter(curves)), curves)
    ax = axes_or_new(ax, 3.5)
    decision_plot.draw_curve(ax, found, curve)
    return ax


def alternatives(result: Result, ax: Axes | None = None) -> Axes:
    """The objective under each of the decision's alternatives, with its equal-tailed credible interval."""
    if not ((found := DecisionView.of(result)) and found.record.get("alternatives")):
        raise InputError("the result has no decision with alternatives.")
    ax = axes_or_new(ax, decision_plot.height_of_alternatives(found))
    decision_plot.draw_alternatives(ax, found)
    return ax


def drivers(result: Result, name: str, ax: Axes | None = None) -> Axes:
    """Each parameter's share of a measure's variance and fuzzy width; of more than ten, the largest."""
    known = {each.name: each for each in quantities.measures_of(result)}
    measure = _named("measure", measure_key(*split_measure_key(name)), known)
    if not measure.drivers:
        raise InputError(f"{name} has no spread to share out.")
    ax = axes_or_new(ax, drivers_plot.height_of(measure))
    drivers_plot.draw_drivers(ax, measure)
    return ax


def check(result: Result, index: int, ax: Axes | None = None) -> Axes:
    """The data beside what the model expects of them, for the check at that place in ``to_dict()["checks"]``."""
    if (picture := result.plot_data.pictures[_place("check", index, len(result.record.checks))]) is None:
        raise InputError(f"check {index} is of a prior and passed, so has no plot.")
    ax = axes_or_new(ax, 3.2)
    draw_check(ax, result.record.checks[index], picture, result.record.setting.time_unit)
    return ax


def groups(result: Result, name: str, ax: Axes | None = None) -> Axes:
    """A pooled parameter in each group, beside the group's own data. Of more than 30, the highest and lowest 15."""
    parameter = _named("pooled parameter", name, {each.new.name: each for each in pooled(result)})
    ax = axes_or_new(ax, groups_plot.height_of(parameter))
    groups_plot.draw_groups(ax, parameter)
    return ax


def mean_cumulative(result: Result, name: str | None = None, ax: Axes | None = None) -> Axes:
    """The mean cumulative function (Nelson 1988) of a rate with a trend, or of the first, beside the fitted trend."""
    return _chart(result, "mean_cumulative", name, ax, "a rate with a `trend`")


def duane(result: Result, name: str | None = None, ax: Axes | None = None) -> Axes:
    """The cumulative MTBF against time on logarithmic axes (Duane 1964), with the fitted power law."""
    return _chart(result, "duane", name, ax, 'a rate with trend = "power_law"')


def probability(result: Result, name: str | None = None, ax: Axes | None = None) -> Axes:
    """A fitted distribution, or the first, and its times on probability paper; by failure mode and by stress."""
    return _chart(result, "probability", name, ax, "a distribution that is fitted to a log")


def life_stress(result: Result, name: str | None = None, ax: Axes | None = None) -> Axes:
    """The median and B10 lives against a numeric covariate. `name` is that of its effect."""
    return _chart(result, "life_stress", name, ax, "a distribution with a numeric covariate")


def hazard(result: Result, name: str | None = None, ax: Axes | None = None) -> Axes:
    """The hazard of a fitted distribution, with each failure mode's; or a rate with a trend, over time."""
    return _chart(result, "hazard", name, ax, "a trend, or a fitted distribution that is not exponential")


def effects(result: Result, ax: Axes | None = None) -> Axes:
    """A forest plot of the covariates' effects, with their equal-tailed credible intervals."""
    return _chart(result, "effects", None, ax, "a parameter with `covariates`")


def _chart(result: Result, kind: ChartKind, name: str | None, ax: Axes | None, needs: str) -> Axes:
    if not (found := {each.subject: each for each in result.plot_data.charts if each.kind == kind}):
        raise InputError(f"the result has no {kind} plot, which needs {needs}.")
    chart = _named("parameter", name or next(iter(found)), found)
    ax = axes_or_new(ax, charts_plot.height_of(chart))
    charts_plot.draw_chart(ax, chart)
    return ax


def timeline(result: Result, index: int = 0, ax: Axes | None = None) -> Axes:
    """The units of the log at that place in ``to_dict()["logs"]`` against time, as it was read. Of many, 30 rows."""
    if (found := result.plot_data.timelines[_place("log", index, len(result.plot_data.timelines))]) is None:
        raise InputError(
            f"log {index} has no timeline. A log of outages, events, recurrences or lives has one, unless the result "
            "was saved without it: then run its study again."
        )
    ax = axes_or_new(ax, timeline_plot.height_of(found))
    timeline_plot.draw_timeline(ax, found, result.record.setting.time_unit)
    return ax


def diagram(source: Result | System, index: int = 0, ax: Axes | None = None) -> Axes:
    """A model's states and transitions, or its parts. For a composed system, an `index` from 1 is a part's own."""
    found = diagrams_of(source) if isinstance(source, System) else source.plot_data.diagrams
    chosen = found[_place("diagram", index, len(found))]
    ax = axes_or_new(ax, diagram_plot.height_of(chosen))
    diagram_plot.draw_diagram(ax, chosen)
    return ax


def _named[T](what: str, name: str, choices: Mapping[str, T]) -> T:
    if name not in choices:
        raise InputError(unknown(what, name, choices))
    return choices[name]


def _place(what: str, index: int, count: int) -> int:
    if not isinstance(index, int) or not 0 <= index < count:
        choices = f"They are numbered from 0 to {count - 1}" if count else "This one has none"
        raise InputError(f"there is no {what} {quote(index)}. {choices}.")
    return index
