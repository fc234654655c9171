"""A forecast in sentences."""

from collections.abc import Sequence

from bayesrel.forecast.records import Forecast
from bayesrel.report import digits
from bayesrel.results.result import Result
from bayesrel.time_units import SECONDS, TimeUnit
from bayesrel.wording import plural

_METHODS = {
    "constant": "The failure rate is taken as constant.",
    "drift": "The failure rate may drift, and some periods may be worse than others, as far as the log suggests.",
    "trend": "The fitted trend is taken to go on.",
    "lifetime": "Each unit starts from its present age, under the fitted lifetime distribution.",
}


def one(result: Result) -> str:
    """What the measures are of."""
    return "one unit" if result.record.setting.model["name"] in ("repairable_unit", "general_unit") else "one system"


def length(time: float, unit: TimeUnit) -> str:
    """In the largest unit of which it is a whole number, up to two dozen."""
    for word in ("year", "month", "week", "day") if unit.seconds else ():
        count = time * (unit.seconds or 0) / SECONDS[word]
        if 1 <= round(count) <= 24 and abs(count - round(count)) < 1e-9:
            return plural(round(count), word)
    return f"{digits.stated(time, 5)} {unit if time == 1 and unit.multiplier == 1 else unit.many}"


def interval(ends: Sequence[float], *, is_count: bool) -> str:
    return digits.span([f"{each:,.0f}" if is_count and each < 1e7 else digits.number(each) for each in ends])


def subject(forecast: Forecast, unit: TimeUnit) -> str:
    count = plural(forecast["units"], forecast["of"].removesuffix("s"))
    return f"{count} over the next {length(forecast['horizon'], unit).removeprefix('1 ')}"


def failures(forecast: Forecast, level: str) -> str:
    ends = interval(forecast["failures"]["eti"], is_count=True)
    return f"With a {level} chance (prediction interval) there will be {ends}."


def downtime(forecast: Forecast, unit: TimeUnit) -> str:
    if not (spread := forecast["downtime"]):
        return ""
    median, ends = digits.number(spread["median"]), interval(spread["eti"], is_count=False)
    return f"Downtime in all: about {median} {unit.many} ({ends})."


def spares(forecast: Forecast, unit: TimeUnit) -> str:
    found = forecast["spares"]
    stock, chance = plural(found["stock"], "spare"), digits.probability(found["level"])
    if "lead_time" not in found:
        return f"A stock of {stock} covers them with a chance of {chance}."
    text = f"A stock of {stock} covers one lead time of {length(found['lead_time'], unit)} with a chance of {chance}."
    if (fill_rate := found.get("fill_rate")) is not None:
        text += f" Reordered one for one, it meets {digits.probability(fill_rate)} of demands at once (fill rate)."
    return text


def assumptions(forecast: Forecast) -> str:
    said = [_METHODS[forecast["method"]]]
    if "probability_steady" in forecast:
        said.append(f"The probability that it was constant is {digits.probability(forecast['probability_steady'])}.")
    said.append("Failed units are repaired or replaced." if forecast["replace"] else "Failed units are not replaced.")
    said.append(f"The horizon is {forecast['clock']} time.")
    return " ".join(said)
