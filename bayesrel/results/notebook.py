"""A result as tables in a notebook."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from relmodels.core.notebook import Rows, tables_html


def result_html(content: Mapping[str, Any]) -> str:
    """Of `Result.to_dict()`. The warnings come first."""
    level = f"{100 * content['interval']:.10g}%"
    units = {"time": content["time_unit"], "rate": f"per {content['time_unit']}"}
    header = ("Unit", "Median", f"{level} equal-tailed", f"{level} HPD", f"{level} asymptotic", "Fuzzy support")

    def rows(title: str, quantities: Mapping[str, Any]) -> Rows:
        found = [(name, units.get(each["unit"], ""), *_cells(each)) for name, each in quantities.items()]
        return [(title, *header), *found]

    targets = [
        (
            each["measure"],
            *(f"{each[side]:.15g}" if side in each else "" for side in ("min", "max")),
            *(
                f"{math.floor(round(1000 * each[key], 6)) / 1000:g}"
                for key in ("probability", "possibility", "necessity")
            ),
        )
        for each in content["targets"]
    ]
    best = content.get("decision", {}).get("best") or {}
    tables: list[Rows] = [
        [("Warning",), *((note["message"],) for note in content["notes"] if note["level"] == "warning")],
        [("Target", "At least", "At most", "Probability", "Possibility", "Necessity"), *targets],
        [("Decision", "Best"), *((name, f"{v:.6g}" if isinstance(v, float) else v) for name, v in best.items())],
        rows("Measure", content["measures"]),
        rows("Parameter", content["parameters"]),
    ]
    return tables_html(content["title"] or content["model"]["name"], tables)


def _cells(estimates: Mapping[str, Any]) -> list[str]:
    if "bayes" not in estimates:
        value = "not estimated" if estimates["value"] is None else f"fixed at {estimates['value']:.12g}"
        return [value, "", "", "", _text(estimates["fuzzy"]["support"]) if "fuzzy" in estimates else ""]
    own = estimates.get("complement", estimates)
    bayes = own["bayes"]
    found = [[bayes["median"]], bayes["eti"], bayes["hdi"], own["asymptotic"]["interval"], own["fuzzy"]["support"]]
    return [_text(each) if own is estimates else _text(each and each[::-1], "1 - ") for each in found]


def _text(values: Sequence[float | None] | None, before: str = "") -> str:
    """To four digits of the value, or of what it lacks of 1, so that an availability does not round to 1."""

    def one(value: float | None) -> str:
        if value is None:
            return "infinite"
        if 0.9 < value < 1:
            return f"{before}{value:.{min(3 - math.floor(math.log10(1 - value)), 16)}f}"
        return before + (f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}")

    return " to ".join(dict.fromkeys(map(one, values))) if values else "none"
