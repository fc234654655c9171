"""Reliability and point availability over time."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bayesrel.report import digits
from bayesrel.report.blocks import Block, Box, Heading, Paragraph, Plot, Table
from bayesrel.report.words import plain
from bayesrel.results.plot_data import Curve
from bayesrel.results.result import Result
from bayesrel.time_units import TimeUnit
from relmodels.measures import MAINTAINED

_MEANINGS = {
    "reliability": "the probability of no failure so far",
    "maintained_reliability": "the probability of no failure so far",
    "point_availability": "the probability of being up at that moment",
}
_ROWS = 5
_ROUGH_BELOW = 400  # draws


def page(result: Result) -> Iterator[Block]:
    from bayesrel.report.plots.curves import LABELS, draw_curve

    unit, level = result.record.setting.time_unit, digits.percent(result.record.setting.interval)
    if result.plot_data.curves:
        yield Heading("Over time", 2, anchor="time", contents="Over time")
    for name, curve in result.plot_data.curves.items():
        if MAINTAINED + name in result.plot_data.curves:
            continue
        title = f"{LABELS[name]}: {_MEANINGS[name]}"
        basis = Paragraph(" ".join(_basis(curve, level, result.record.sampling.size)), "soft small")
        if not curve.times:
            yield Box([Heading(title), basis], "quantity")
            continue
        rows = _rows(curve, unit, level)
        alt = f"{title}: {', '.join(f'{row[1]} after {row[0]}' for row in rows[1:])} {unit.many}."
        plot = Plot(f"curve {name}", partial(draw_curve, name=name, curve=curve, unit=unit, level=level), alt)
        yield Box([Heading(title), Box([plot, Box([Table(rows), basis])], "pair")], "quantity")


def _rows(curve: Curve, unit: TimeUnit, level: str) -> list[list[str]]:
    """Under the header, the curve at a few of its own times."""
    wanted = np.linspace(0, curve.times[-1], _ROWS + 1)[1:]
    rows = [[f"After, {unit.many}", "Probability"]]
    if curve.band:
        rows[0].append(f"{level} credible interval")
    for place in np.unique(np.abs(np.array(curve.times) - wanted[:, None]).argmin(axis=1)):
        rows.append([digits.stated(curve.times[place], 4), plain.percent_from(curve.middle[place])])
        if curve.band:
            rows[-1].append(digits.span([plain.percent_from(each) for each in reversed(curve.band[place])]))
    return rows


def _basis(curve: Curve, level: str, total: int) -> Iterator[str]:
    """What the band rests on."""
    if curve.band:
        share = f"all {total:,}" if curve.draws == total else f"{curve.draws:,} of the {total:,}"
        roughness = ", so its edges are rough" if curve.draws < _ROUGH_BELOW else ""
        yield (
            f"The band is a pointwise {level} credible interval. It rests on {share} posterior draws{roughness}, at "
            f"{len(curve.times)} times that straight lines join."
        )
    if curve.support:
        yield "The upright bars span the fuzzy support."
    yield from curve.notes
