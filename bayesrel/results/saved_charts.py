"""A chart in format 1 of a saved result."""

from collections.abc import Mapping
from typing import Any

from bayesrel.results.charts import Chart, Series


def write(chart: Chart) -> dict[str, object]:
    return {
        "kind": chart.kind,
        "subject": chart.subject,
        "title": chart.title,
        "caption": chart.caption,
        "labels": [chart.x_label, chart.y_label],
        "scales": [chart.x_scale, chart.y_scale],
        "series": [
            {"label": s.label, "style": s.style, "colour": s.colour, "points": [s.x, s.y], "band": [s.low, s.high]}
            for s in chart.series
        ],
    }


def read(stored: Mapping[str, Any]) -> Chart:
    (x_label, y_label), (x_scale, y_scale) = stored["labels"], stored["scales"]
    series = [Series(s["label"], s["style"], s["colour"], *s["points"], *s["band"]) for s in stored["series"]]
    return Chart(
        stored["kind"],
        stored["subject"],
        stored["title"],
        stored["caption"],
        x_label,
        y_label,
        x_scale,
        y_scale,
        series,
    )
