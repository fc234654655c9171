"""The diagnostics of a calibration."""

from collections.abc import Mapping, Sequence

from bayesrel.calibration.design import Design
from bayesrel.calibration.records import CellRecord
from bayesrel.calibration.repeats import Block
from bayesrel.diagnostics import Diagnostic, info, warning
from relmodels.errors import listing
from relmodels.measures import split_measure_key

TITLES = {"hdi": "HPD", "eti": "equal-tailed", "wald": "Wald", "interval": "log/logit"}

_DEPARTURES = {
    "long_repairs": "lognormal times with a sigma of {:g}",
    "unequal_units": "units whose rates have a coefficient of variation of {:g}",
    "clusters": "clusters that hold {:.0%} of the failures",
}
_CLEARLY = 3.0  # Monte Carlo errors
_MATERIAL = 0.2  # more misses than the level allows


def on_block(block: Block) -> list[Diagnostic]:
    notes = [
        warning("approximation_rough", f"{key} may miss its stated accuracy in some draws: {cause}")
        for key, cause in block.inaccuracies.items()
    ]
    for name, cause in block.failures.items():
        message = f"{name} could not be computed in some repeats, which count as having no interval. In one, {cause}"
        notes.append(warning("repeats_failed", message))
    return notes


def on_scores(records: Mapping[str, Sequence[CellRecord]], measures: Sequence[str], level: float) -> list[Diagnostic]:
    notes = []
    for key in measures:
        worst = []
        for kind, title in TITLES.items():
            cell = min(records[key], key=lambda each: each["intervals"][kind]["coverage"])
            own = cell["intervals"][kind]
            lack = level - own["coverage"]
            if own["missing"] < 1 and lack > max(_CLEARLY * own["coverage_mcse"], _MATERIAL * (1 - level)):
                prior = f', prior "{cell["prior"]}"' if len({each["prior"] for each in records[key]}) > 1 else ""
                none = f", {own['missing']:.0%} with no interval" if own["missing"] >= 0.005 else ""
                worst.append(f"{title} {own['coverage']:.1%} (n = {cell['size']}{prior}{none})")
        if worst:
            message = f"Intervals for {key} cover less often than they claim. At worst: {'; '.join(worst)}."
            notes.append(warning("undercovers", message))
    if any(own["missing"] for cells in records.values() for cell in cells for own in cell["intervals"].values()):
        message = (
            "A repeat with no interval counts as not covered, and is left out of the widths. There is no asymptotic "
            "interval where a parameter has no data, no events, or an event in every trial."
        )
        notes.append(info("no_asymptotic_interval", message))
    if heavy := [name for name, cells in records.items() if any(map(_lacks_a_mean, cells))]:
        message = (
            f"Some mean biases or widths of {listing(heavy)} are left out: they may be infinite, or would rest on a "
            "few repeats. The medians hold."
        )
        notes.append(info("tail_dominated", message))
    return notes


def _lacks_a_mean(cell: CellRecord) -> bool:
    widths = [each["mean_width"] for each in cell["intervals"].values() if each["missing"] < 1]
    return None in (*widths, cell["estimates"]["mean"]["mean_bias"], cell["estimates"]["median"]["mean_bias"])


def on_model(design: Design) -> list[Diagnostic]:
    caveats = design.system.caveats([split_measure_key(key)[0] for key in design.measures])
    departures = [
        f"{_DEPARTURES[key].format(design.departures.present[key])} for {listing(names)}"
        for key, names in design.departing.items()
    ]
    message = (
        "The evidence is synthetic and follows the model exactly. Coverage here says nothing of a wrong model, a "
        "trend, or units that differ. `departures` simulates some of those."
    )
    if departures:
        message = f"The evidence is synthetic, and follows the model except for {'; '.join(departures)}."
    return [*(warning(code, text) for code, text in caveats.items()), info("model_taken_as_true", message)]
