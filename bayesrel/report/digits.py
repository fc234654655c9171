"""Numbers with enough digits to tell an interval's ends apart, and no more."""

import math
from collections.abc import Sequence

from bayesrel.time_units import SECONDS, YEAR, TimeUnit

MISSING = "none"
NEGLIGIBLE = 1e-4  # one end of an interval over the other

# The unit in which a span of seconds reads naturally: the first whose limit the span is below.
_NATURAL = (("second", 60), ("minute", 120 * 60), ("hour", 120 * 3600), ("day", 2 * YEAR), ("year", math.inf))


def number(value: float | None, digits: int = 3, *, scientific: bool = False) -> str:
    """To significant digits: written out from 0.001 to ten million, and with an exponent beyond."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "infinity" if value > 0 else "-infinity"
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if scientific or not -3 <= int(exponent) < 7:
        return f"{mantissa}e{int(exponent)}"
    return f"{float(mantissa + 'e' + exponent):,.{max(digits - 1 - int(exponent), 0)}f}"


def numbers(values: Sequence[float], digits: int) -> list[str]:
    """The ends of an interval, in one notation where they are of like size."""
    sizes = [abs(value) for value in values if 0 < abs(value) < math.inf]
    alike = bool(sizes) and max(sizes) < 100 * min(sizes)
    scientific = alike and any("e" in number(size, digits) for size in sizes)
    return [number(value, digits, scientific=scientific) for value in values]


def stated(value: float, digits: int = 7) -> str:
    """A number that a user gave, or one counted from a log: without padding zeros."""
    mantissa, e, exponent = number(value, digits).partition("e")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + e + exponent


def digits_to_part(ends: Sequence[float] | None, least: int = 3) -> int:
    """The significant digits at which the ends of an interval differ in the last digit or two."""
    if ends is None or not all(map(math.isfinite, ends)):
        return least
    if math.isclose(*ends, rel_tol=1e-12):
        return least + 3
    return min(max(least, math.ceil(math.log10(max(map(abs, ends)) / abs(ends[1] - ends[0]))) + 2 - (least < 3)), 12)


def near_one(shortfall: float, digits: int) -> str:
    """A probability close to 1, to significant digits of what it lacks, so that it never rounds to 1."""
    if shortfall <= 0:
        return "1"
    decimals = digits - 1 - math.floor(math.log10(shortfall))
    return (
        f"{1 - shortfall:.{decimals}f}" if shortfall >= 1e-9 and decimals <= 14 else f"1 - {number(shortfall, digits)}"
    )


def span(texts: Sequence[str]) -> str:
    return texts[0] if texts[0] == texts[-1] else f"{texts[0]} to {texts[1]}"


def duration(seconds: Sequence[float]) -> str:
    """One span of time, or an interval, in the unit that suits its upper end."""
    word = next((word for word, limit in _NATURAL if seconds[-1] < limit), "year")
    if seconds[0] < NEGLIGIBLE * seconds[-1]:
        return f"up to {duration(seconds[-1:])}"
    digits = digits_to_part(seconds if seconds[0] != seconds[-1] else None)
    return f"{span(numbers([each / SECONDS[word] for each in seconds], digits))} {word}s"


def restated(value: float, unit: TimeUnit) -> str:
    """A time in a more natural unit; nothing where the study's own unit is as good."""
    if not unit.seconds or not 0 < value < math.inf:
        return ""
    text = duration([value * unit.seconds])
    return "" if text.endswith(f" {unit.many}") else text


def percent(level: float) -> str:
    """A level that the study sets."""
    return f"{100 * level:.10g}%"


def probability(value: float) -> str:
    """A probability estimated from draws, which cannot show it to be 0 or 1. It is never rounded up to a verdict."""
    if value > 0.999:
        return "over 99.9%"
    if value < 0.001:
        return "under 0.1%"
    tenths = math.floor(round(1000 * value, 6))
    return f"{tenths // 10}%" if 20 <= tenths < 980 else f"{tenths / 10}%"


def degree(value: float) -> str:
    """A possibility or necessity, which rounds to neither 0 nor 1."""
    if 0.99 < value < 1:
        return "over 0.99"
    return "under 0.01" if 0 < value < 0.01 else f"{value:.2f}"
