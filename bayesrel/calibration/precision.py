"""The sample size for a target precision: half the HPD interval's width, over the posterior median."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayesrel.calibration import scores
from bayesrel.calibration.lifetimes import MAX_TIMES, MIN_TIMES
from bayesrel.calibration.records import SampleSizeRecord
from bayesrel.calibration.repeats import Block, Cell, block_sizes, run_block
from relmodels.parameters import Array

MAX_EVENTS = 10_000_000

_SEARCH_REPEATS, _CHECK_REPEATS = 200, 400
_CLOSE = 1.04  # sizes within this ratio cannot be told apart by the search


def source_sets(cell: Cell, key: str) -> list[list[str]]:
    """The sets of sources to vary: all together; then each alone, where the others can keep the study's sizes."""
    needed = cell.design.system.required_parameters(key)
    sources = [each for each in cell.sources if each.name in cell.varied and each.priors.keys() & needed]
    together = [each.name for each in sources]
    if len(sources) < 2:
        return [together]
    alone = [[each.name] for each in sources if all(other is each or other.own_size is not None for other in sources)]
    return [together, *alone]


def sample_size(cell: Cell, key: str, varied: list[str], target: float, repeats: int) -> SampleSizeRecord:
    """The size at which half of all studies reach `target`: found by search, and checked on fresh repeats."""
    needed = cell.design.system.required_parameters(key)
    sources = [each for each in cell.sources if each.priors.keys() & needed]
    cell = replace(cell, design=replace(cell.design, measures=[key]), varied=varied)

    def simulate(size: int | None, purpose: str, most: int) -> dict[str, Array]:
        own = replace(cell, size=size, label=f"{cell.label}: {purpose}")
        sizes = enumerate(block_sizes(min(repeats, most)), start=1)  # block 0 alone probes for means
        return scores.columns(Block.concatenate([run_block(own, block, each) for block, each in sizes]).rows[key])

    # What the measure does not need is left as known, to save its simulation; a truth from the prior needs them all.
    cell = cell if cell.design.from_prior else replace(cell, sources=sources)
    is_timed = any(each.kind == "times" and each.name in varied for each in sources)
    fewest, most = MIN_TIMES if is_timed else 1, MAX_TIMES if is_timed or cell.design.departing else MAX_EVENTS
    others = [each.name for each in sources if each.name not in varied]
    floor = _median_precision(simulate(None, "limit", _CHECK_REPEATS)) if others else 0.0
    record: SampleSizeRecord = {
        "prior": cell.label,
        "measure": key,
        "wanted": target,
        "observed": varied,
        "others": others,
        "limit": floor,
        "status": "unreachable" if floor >= target else "reached_already",
        "size": None,
    }
    if floor >= target or not varied:
        return record
    size = _search(lambda n: _median_precision(simulate(n, "search", _SEARCH_REPEATS)), target, floor, fewest, most)
    for attempt in range(1, 13):
        if size is None or size > most:
            break
        found = simulate(size, "check", _CHECK_REPEATS)
        if _median_precision(found) <= target:
            reached = _precisions(found)
            record["status"], record["size"], record["repeats"] = "found", size, len(reached)
            record["reached"], record["reached_mcse"] = scores.median("reached", reached).values()
            record["reached_by_90_percent"] = float(np.quantile(reached, 0.9, method="higher"))
            is_covered = ~np.logical_or.reduce(scores.misses(found, "hdi"))
            record["coverage"], record["coverage_mcse"] = scores.share("coverage", is_covered).values()
            return record
        size = _rounded_up(size * (1 + 0.02 * attempt**2))
    record["status"], record["largest_size"] = "beyond_search", min(size or most, most)
    return record


def _precisions(found: dict[str, Array]) -> Array:
    with np.errstate(all="ignore"):
        widths = found["hdi_high"] - found["hdi_low"]
        return np.nan_to_num(np.where(widths == 0, 0, widths / 2 / np.abs(found["median"])), nan=np.inf, posinf=np.inf)


def _median_precision(found: dict[str, Array]) -> float:
    return float(np.quantile(_precisions(found), 0.5, method="higher"))


def _rounded_up(size: float) -> int:
    """To two significant digits, which is as well as the search knows it."""
    unit = 10 ** max(len(str(int(size))) - 2, 0)
    return int(math.ceil(size / unit) * unit)


def _search(reached: Callable[[int], float], target: float, floor: float, fewest: int, most: int) -> int | None:
    """Steps take the square of the precision for floor² + c / n. Where that keeps failing, they bisect."""
    too_few, enough, size = fewest - 1, most + 1, 30
    for step in range(40):
        found = reached(size)
        too_few, enough = (too_few, size) if found <= target else (size, enough)
        above = _rounded_up(max(too_few + 1, too_few * 1.001))
        if above >= enough or enough <= too_few * _CLOSE:
            break
        ratio = (min(found, 1e3) ** 2 - floor**2) / (target**2 - floor**2)
        guess = _rounded_up(size * min(max(ratio, 0.05), 20) * (1 / _CLOSE if found <= target else 1))
        if step > 5 or not too_few < guess < enough:
            guess = _rounded_up(min(math.sqrt(max(too_few, 1) * enough), 4 * max(too_few, 1)))
        size = guess if too_few < guess < enough else above
    return enough if enough <= most else None
