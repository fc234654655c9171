"""One day, time of day or time zone, as people spell it."""

import datetime
import re
from typing import NamedTuple

ORDERS = ("day_first", "month_first", "year_first")

_MONTHS = (
    "jan january januar janv janvier ene enero jän",
    "feb february februar fév févr février febrero",
    "mar march mär märz mrz mars marzo",
    "apr april avr avril abr abril",
    "may mai mayo",
    "jun june juni juin junio",
    "jul july juli juil juillet julio",
    "aug august août ago agosto",
    "sep sept september septembre septiembre",
    "oct october okt oktober octobre octubre",
    "nov november novembre noviembre",
    "dec december dez dezember déc décembre dic diciembre",
)
_MONTH = {name: number for number, names in enumerate(_MONTHS, start=1) for name in names.split()}
_FILLER = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|of|the|at|de|uhr|hrs)\b|(?<=\d)(?:st|nd|rd|th)\b"
)
_HALF = re.compile(r"\s*([ap])\.?\s?m\b\.?")
_OFFSET = re.compile(r"(?:utc|gmt)?\s*([+-])(\d\d?)(?::?([0-5]\d))?(?:\s*\(.*\)|\[.*\]| [a-z]{3,5})?")
# Hours east of Greenwich. CST is taken as American; IST and others with several meanings are left out.
_ZONES = dict.fromkeys(["z", "utc", "gmt", "wet"], 0) | {"bst": 1, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_ZONES |= {"eet": 2, "eest": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_LAST_CENTURY_FROM = 40  # plant from the 1940s still runs, and no log reaches the 2040s
_EPOCH = datetime.date(1970, 1, 1)


class Day(NamedTuple):
    """Days since 1970 under each of `ORDERS`, or NaN; "a" or "p" for half a day; and the offset in minutes, or NaN."""

    days: tuple[float, ...] = (float("nan"),) * 3
    half: str = ""
    offset: float = float("nan")


def read_day(before: str, after: str) -> Day:
    """What stands, in lower case, before and after the time of day."""
    half = _HALF.match(after)
    after = _FILLER.sub(" ", after[half.end() if half else 0 :]).strip(" ,")
    after = after[1:-1] if re.fullmatch(r"\(.*\)", after) else after
    if year := re.search(r"(?:^|\s)(\d{4})$", after):
        before, after = f"{before} {year[1]}", after[: year.start()].strip()
    if not before.strip():  # the time of day came first
        before, after = after, ""
    offset = float("nan")
    if zone := _OFFSET.fullmatch(after):
        offset = int(f"{zone[1]}1") * (60 * int(zone[2]) + int(zone[3] or 0))
    elif after in _ZONES:
        offset = 60 * _ZONES[after]
    if (after and not abs(offset) <= 18 * 60) or len(before) > 60:
        return Day()
    return Day(_days(_FILLER.sub(" ", before)), half[1] if half else "", offset)


def _days(text: str) -> tuple[float, ...]:
    parts = re.findall(r"[0-9]+|[^\s0-9,./年月日-]+", text)
    if len(parts) == 1 and re.fullmatch("[0-9]{8}", parts[0]):
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    months = [str(_MONTH[part]) for part in parts if part in _MONTH]
    if len(parts) != 3 or len(numbers) + len(months) != 3 or len(months) > 1:
        return Day().days
    if months:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        usual = _day(year, months[0], day)
        return usual, usual, _day(day, months[0], year) if len(year) == len(day) == 2 and parts[1] in _MONTH else usual
    first, second, third = numbers
    if len(first) == 4:
        return (_day(first, second, third),) * 3
    return _day(third, second, first), _day(third, first, second), _day(first, second, third)


def _day(year: str, month: str, day: str) -> float:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return float("nan")
    century = 0
    if len(year) == 2:
        century = 2000 if int(year) < _LAST_CENTURY_FROM else 1900
    try:
        return (datetime.date(century + int(year), int(month), int(day)) - _EPOCH).days
    except ValueError:
        return float("nan")


def read_time_of_day(text: str) -> float:
    """The seconds since midnight of 8:30 or 08:30:15, or of 25:30 in the night after; 0 for none."""
    hours, minutes, seconds = map(int, [*text.split(":"), "0"][:3]) if text else (0, 0, 0)
    total = 3_600 * hours + 60 * minutes + seconds
    return total if minutes < 60 and seconds <= 60 and hours < 48 else float("nan")
