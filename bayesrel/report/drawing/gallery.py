"""Every plot of a result, by name. The page and the exported figures both come from here."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from bayesrel import plots
from bayesrel.report import digits
from bayesrel.report.drawing import band_plot, curve_plot, diagram_plot, timeline_plot
from bayesrel.report.drawing.canvas import WIDTH, as_image
from bayesrel.report.drawing.comparison_plot import has_spread
from bayesrel.report.words import decision_words, drivers, figures, findings, plain, timeline_words
from bayesrel.report.words.decision_figures import DecisionFigures
from bayesrel.results.result import Result


class Plot(NamedTuple):
    """`draw` takes axes as `ax`. `alt` says in words what it shows, and `height` is in inches."""

    draw: Callable[..., object]
    alt: str
    height: float = 3.1

    def image(self, kind: str = "svg") -> bytes:
        return as_image(lambda figure: self.draw(ax=figure.subplots()), (WIDTH, self.height), kind)


type Named = Iterator[tuple[str, Plot]]


def _curves(result: Result) -> Named:
    unit, level = result.record.setting.time_unit, digits.percent(result.record.setting.interval)
    for name, draw in (("reliability", plots.reliability), ("point_availability", plots.availability)):
        if name in result.plot_data.curves and result.plot_data.curves[name].times:
            values = (
                f"{row[1]} after {row[0]}" for row in curve_plot.rows(result.plot_data.curves[name], unit, level)[1:]
            )
            title, _, meaning = curve_plot.TITLES[name]
            yield f"curve {name}", Plot(partial(draw, result), f"{title}, {meaning}: {', '.join(values)} {unit.many}.")


def _comparisons(result: Result) -> Named:
    measures = figures.measures_of(result)
    for name in band_plot.over_time(measures):
        alt = (
            f"{name} over time: the posterior median and its HPD band, on the fuzzy bands. Each time's figures follow."
        )
        yield f"bands {name}", Plot(partial(plots.bands, result, name), alt, 3.4)
    for each in filter(has_spread, (*measures, *figures.parameters_of(result))):
        alt = (
            f"{each.name}: posterior density above its fuzzy membership function. The {each.level} HPD interval is "
            f"{each.text('bayes', 'hdi')}, and the fuzzy support is {each.text('fuzzy', 'support')}."
        )
        yield f"comparison {each.name}", Plot(partial(plots.comparison, result, each.name), alt, 3.6)


def _decision(result: Result) -> Named:
    if not (decision := DecisionFigures.of(result)):
        return
    objective, outcome = decision.name(decision["objective"]), decision_words.action(decision)
    for along, of in ((each["along"], each["of"]) for each in decision.get("curves") or ()):
        alt = f"The {decision.name(of)} against the {decision.name(along)}. {outcome.words}: {outcome.headline}."
        yield f"decision {along}", Plot(partial(plots.decision, result, along), alt, 3.5)
    if named := decision.get("alternatives"):
        alt = f"The {objective} under each alternative, with its range, as in the table that follows."
        yield "alternatives", Plot(partial(plots.alternatives, result), alt, 0.9 + 0.42 * len(named))


def _drivers(result: Result) -> Named:
    for each in plain.headline_measures(figures.measures_of(result), result.record.targets):
        if len(found := drivers.uncertain(each)) > 1:
            alt = f"Each parameter's share of the uncertainty in {each.name}. The first is {found[0]['parameter']}."
            yield f"drivers {each.name}", Plot(partial(plots.drivers, result, each.name), alt, 1.1 + 0.4 * len(found))


def _timelines(result: Result) -> Named:
    for place, (facts, each) in enumerate(zip(result.record.setting.logs, result.plot_data.timelines, strict=True)):
        if each:
            alt = timeline_words.alt(each, facts["file"], result.record.setting.time_unit)
            yield f"timeline {place}", Plot(partial(plots.timeline, result, place), alt, timeline_plot.height_of(each))


def _data(result: Result) -> Named:
    for new, own in findings.pooled(result):
        height = 1.8 + 0.17 * min(len(own), 2 * plots.GROUPS_AT_EACH_END)
        alt = f"The {new.name} of each group beside its own data's estimate, as in the table of the groups."
        yield f"groups {new.name}", Plot(partial(plots.groups, result, new.name), alt, height)
    for each in findings.findings(result):
        if result.plot_data.pictures[each.place]:
            alt = f"The data beside what the model expects of them. {each.question} {each.answer}."
            yield f"check {each.place}", Plot(partial(plots.check, result, each.place), alt)


def _diagrams(result: Result) -> Named:
    for place, each in enumerate(result.plot_data.diagrams):
        alt = f"A diagram of the model, with the boxes {'; '.join(each.boxes)}. {each.caption}"
        yield f"diagram {place}", Plot(partial(plots.diagram, result, place), alt, diagram_plot.height_of(each))


_SOURCES: tuple[Callable[[Result], Named], ...] = (
    _curves,
    _comparisons,
    _decision,
    _drivers,
    _timelines,
    _data,
    _diagrams,
)


def plots_of(result: Result) -> dict[str, Plot]:
    """Nothing is drawn until a plot's image is asked for."""
    return {name: plot for source in _SOURCES for name, plot in source(result)}
