"""One length of time that carries its own units, such as "2h 30m", "1:30" or "PT2H30M"."""

import math
import re

from bayesrel.time_units import SECONDS, standard_unit_word

NUMBER = r"[0-9]+(?:[.,'][0-9]+| [0-9]{3}(?![0-9:]))*(?:e[+-]?[0-9]+)?|[.,][0-9]+"
_PART = re.compile(rf"({NUMBER})\s*([a-z]+)\.?[\s,]*(?:and )?")
_CLOCK = re.compile(
    r"(?:([0-9]+)[.:](?=[0-9]+:[0-9]+:))?([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?\s*(?:h|hrs?|hours?)?"
)
_ISO = re.compile(r"p((?:[0-9.]+[ymwd])*)(?:t((?:[0-9.]+[hms])+))?")
_MORE_UNITS = {"m": 60.0, "ms": 1e-3, "std": 3_600.0} | dict.fromkeys(["w", "wk", "wks"], SECONDS["week"])
_MORE_UNITS |= {"mo": SECONDS["month"], "mos": SECONDS["month"], "y": SECONDS["year"]}


def seconds_in(text: str, *, mark: str | None = None, minutes_first: bool = False) -> float:
    """The seconds in a length of time that carries its units, in lower case; NaN for any other text."""
    if text.startswith("-"):
        return -seconds_in(text[1:].lstrip(), mark=mark, minutes_first=minutes_first)
    if len(text) > 100:
        return math.nan
    if long := re.fullmatch(r"1900-01-(\d\d)( [\d:.]+)?", text):  # as a spreadsheet holds a day or more
        return 86_400 * int(long[1]) + (seconds_in(long[2].strip()) if long[2] else 0)
    if iso := _ISO.fullmatch(text):
        text = iso[1].replace("m", "mo") + (iso[2] or "")
    total, position, sizes = 0.0, 0, [math.inf]
    while (part := _PART.match(text, position)) and (
        size := _MORE_UNITS.get(part[2]) or SECONDS.get(standard_unit_word(part[2]) or "")
    ):
        if size >= sizes[-1]:
            return math.nan
        total, position = total + number_in(part[1], mark) * size, part.end()
        sizes.append(size)
    rest = text[position:]
    if clock := _CLOCK.fullmatch(rest):
        days, first, second, third = (float((each or "0").replace(",", ".")) for each in clock.groups())
        return (
            total
            + 86_400 * days
            + (3_600 * first + 60 * second + third) / (60 if minutes_first and not clock[4] else 1)
        )
    if sizes[-1] == 3_600 and re.fullmatch("[0-5][0-9]", rest):  # 2h30
        return total + 60 * float(rest)
    return total if position and not rest else math.nan


def number_in(text: str, mark: str | None) -> float:
    """A point is the decimal mark unless the log says otherwise. 1,500 alone could be either, so is no number."""
    text = re.sub("[ ']", "", text)
    if mark is None and re.fullmatch("[1-9][0-9]{0,2},[0-9]{3}", text):
        return math.nan
    if mark is None:
        mark = "," if text.rfind(",") > text.rfind(".") and text.count(",") == 1 else "."
    group = "," if mark == "." else "."
    if group in text and not re.fullmatch(rf"[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}})+(?:[{mark}][0-9]+)?", text):
        return math.nan
    try:
        return float(text.replace(group, "").replace(",", "."))
    except ValueError:
        return math.nan
