"""Each rate as a mean time: its MTBF or MTTR."""

import math
from collections.abc import Iterator, Sequence

from bayesrel.report import digits
from bayesrel.report.blocks import Block, Heading, Table
from bayesrel.report.words.quantities import QuantityView, foremost_parameters
from bayesrel.results.result import Result

_TERMS = {"failure_rate": "MTBF", "lifetime.rate": "MTBF", "repair_rate": "MTTR", "repair_time.rate": "MTTR"}


def blocks(result: Result) -> Iterator[Block]:
    rates = [each for each in foremost_parameters(result) if each.estimates.get("mean_time")]
    if not rates:
        return
    rows = [["", "", "median", f"{rates[0].level} equal-tailed", "expert's range"], *map(_row, rates)]
    used = [place for place in range(len(rows[0])) if any(row[place] for row in rows[1:])]
    yield Heading(f"Rates as mean times, in {result.record.setting.time_unit.many}")
    yield Table([[row[place] for place in used] for row in rows])


def _row(rate: QuantityView) -> list[str]:
    time, fuzzy = rate.estimates["mean_time"], rate.estimates.get("fuzzy")
    term = next((term for name, term in _TERMS.items() if f".{rate.name.partition('[')[0]}".endswith(f".{name}")), "")
    is_experts = fuzzy is not None and bool(fuzzy.get("trapezoid") or fuzzy.get("values"))
    centre = f"fixed at {_text([time['value']], stated=True)}" if "value" in time else ""
    return [
        rate.name,
        term,
        _text([time["median"]]) if "median" in time else centre,
        _text(time["eti"]) if "eti" in time else "",
        _text(time["support"], stated=True) if is_experts else "",
    ]


def _text(times: Sequence[float], *, stated: bool = False) -> str:
    if not all(map(math.isfinite, times)):
        return "infinite" if math.isinf(times[0]) else f"{digits.number(times[0])} or more"
    if stated:
        return digits.span([digits.stated(each, 6) for each in times])
    return digits.span(digits.numbers(times, digits.digits_to_part(times if len(times) > 1 else None)))
