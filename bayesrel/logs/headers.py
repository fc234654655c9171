"""What a column's header says about it."""

import functools
import re

from bayesrel.time_units import SECONDS, TimeUnit, standard_unit_word

_UNITS_ALONE = (*(f"{word}s" for word in SECONDS), "h", "hr", "hrs")
_OTHER_UNITS = {"ms": ("second", 1e-3), "khours": ("hour", 1e3), "kh": ("hour", 1e3), "km": ("km", 1.0)}
_OTHER_UNITS |= {f"{word}s": (word, 1.0) for word in ("mile", "cycle", "start", "revolution")}
_OTHER_UNITS |= dict.fromkeys(("stunden", "std", "heures"), ("hour", 1.0)) | dict.fromkeys(
    ("tage", "jours"), ("day", 1.0)
)
_OTHER_UNITS |= {"minuten": ("minute", 1.0), "sekunden": ("second", 1.0), "jahre": ("year", 1.0)}
_MULTIPLES = {"thousand": 1e3, "k": 1e3, "million": 1e6}
_MULTIPLE = r"thousands?|millions?|k|x?10+"
_DATED = r"(?:(?:unit|asset|equipment) )?(?:date(?: of)? )?(?:{})(?: ?(?:date|on|at|time|dt))?"
INSTALLED = _DATED.format(
    "install(?:ed|ation)?|commission(?:ed|ing)?|(?:put )?in(?:to)? ?service(?: from| since)?|cod|commercial operation"
    "|service start|start of service|(?:observed|monitored) (?:from|since)|observation start|fitted|deployed"
    "|start ?up|einbau|inbetriebnahme|mise en service"
)
RETIRED = _DATED.format(
    "retire(?:d|ment)?|decommission(?:ed|ing)?|remov(?:ed|al)|dispos(?:ed|al)|scrapped|in service (?:to|until)"
    "|service end|end of service|(?:observed|monitored) (?:to|until)|observation end|stilllegung|ausbau"
)
SITE = r"(?:group|site|plant|location|station|facility|region|depot)(?: ?(?:id|name|no|nr|num|number|code|tag))?"
_CAUSE = re.compile(
    r"\b(?:cause|reason|mode|mechanism|symptom|problem|fault|failure|defect|damage|alarm|error|severity|priority|impact"
    r"|status|remedy|action|description|component|subsystem|nature|outage|downtime|work|wo|job|order|event|incident"
    r"|maintenance|shift|ursache|grund|fehler\w*)s?\b"
)
_ATTRIBUTE = re.compile(
    r"\b(?:model|make|manufacturer|vendor|supplier|brand|fleet|family|series|version|firmware|batch|lot|owner|operator"
    r"|customer|country|city|area|building|department|line|plant|cent(?:er|re)|"
    r"capacity|size|rating|(?:asset|unit|equipment) \w+)\b"
)
_PERIOD = re.compile(
    r"(?:fiscal |financial |calendar |reporting |failure |event )?(?:year|quarter|month|week|period|fy)"
)
_COUNT_WORDS = {"n", "units", "number", "count", "quantity", "qty", "frequency", "freq", "weight", "population"}


@functools.lru_cache(maxsize=1_024)
def fold(header: str) -> str:
    """A header without its case, spacing and punctuation, as headers are compared."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID\b)", " ", header).casefold()))


@functools.lru_cache(maxsize=8_192)
def is_among(header: str, usual: tuple[str, ...]) -> bool:
    """Whether a header is a usual one, perhaps with a unit of time after it; "" stands for a unit alone."""
    words = fold(header).split()
    forms = ["".join(words)] if words else []
    # A column headed "year" or "month" holds the calendar, not a length of time.
    if words and standard_unit_word(words[-1]) and (len(words) > 1 or words[0] in _UNITS_ALONE):
        forms.append("".join(words[:-2] if words[-2:-1] == ["in"] else words[:-1]))
    return not _unspaced(usual).isdisjoint(forms)


@functools.cache
def _unspaced(headers: tuple[str, ...]) -> frozenset[str]:
    return frozenset(header.replace(" ", "") for header in headers)


def _unit_words(header: str) -> list[str]:
    """A header's words, with any multiple such as 10^6, 1,000 or '000 as one plain number."""
    header = re.sub(r"(?i)\b(?:10 ?(?:\^|\*\*) ?|1e)([1-9])\b", lambda power: f" 1{'0' * int(power[1])} ", header)
    header = re.sub(r"(?<=[01])[,.' ](?=000)", "", header)
    return fold(re.sub(r"(?<!\w)(000(?:000)?)s?\b", r" 1\1", header)).split()


def suggests_another_unit(header: str, unit: TimeUnit) -> bool:
    """Whether a header names a unit, or a multiple of one, that is not `unit`."""
    words = _unit_words(header)
    own = fold(unit.word).split()
    if unit.seconds is None and set(own) <= {*words, *(word.removesuffix("s") for word in words)}:
        return False
    named = next(filter(None, map(standard_unit_word, reversed(words))), None)
    scaled = any(re.fullmatch(_MULTIPLE, word) for word in words)
    if named:
        return named != unit.word or scaled != (unit.multiplier != 1)
    return bool(unit.seconds and _OTHER_UNITS.keys() & set(words) and unit_in(header) != unit)


def names_a_date(header: str) -> bool:
    return "date" in header.casefold() or bool({"timestamp", "at", "on"}.intersection(fold(header).split()))


def names_service_date(header: str) -> bool:
    """Whether a header names the day on which a unit went into service, or left it."""
    return bool(re.fullmatch(f"{INSTALLED}|{RETIRED}", stem(header)))


def names_a_site(header: str) -> bool:
    return bool(re.fullmatch(SITE, stem(header)))


def names_a_cause(header: str) -> bool:
    """Whether a header names something that is told of each failure, such as its cause or its severity."""
    return bool(_CAUSE.search(fold(header)))


def names_an_attribute(header: str) -> bool:
    """Whether a header names something that is told of each unit, such as its manufacturer."""
    return bool(_ATTRIBUTE.search(fold(header)))


def names_a_period(header: str) -> bool:
    return bool(_PERIOD.fullmatch(fold(header))) or "date" in fold(header).split()


def suggests_a_count(header: str) -> bool:
    """Whether a header may name a number of units."""
    return bool(_COUNT_WORDS.intersection(fold(header).split()))


@functools.lru_cache(maxsize=1_024)
def stem(header: str) -> str:
    """A header folded, and without what is in brackets or a unit of time at its end."""
    words = fold(re.sub(r"[(\[].*?[)\]]", " ", header)).split()
    if len(words) > 1 and (standard_unit_word(words[-1]) or words[-1] in ("utc", "local")):
        words = words[:-2] if words[-2] == "in" else words[:-1]
    return " ".join(words)


def unit_in(header: str) -> TimeUnit | None:
    """The unit that a header names, as "thousand_hours" and "Time (min)" do."""
    words = _unit_words(header)
    if "per" in words or (len(words) == 1 and words[0] not in (*_UNITS_ALONE, *_OTHER_UNITS, "day", "year", "hour")):
        return None
    multiples = [
        _MULTIPLES.get(word.removesuffix("s")) or word.lstrip("x") for word in words if re.fullmatch(_MULTIPLE, word)
    ]
    multiplier = float(multiples[0]) if multiples and len(str(multiples[0])) < 10 else 1.0
    for word in reversed(words):
        if word in _OTHER_UNITS or standard_unit_word(word):
            name, factor = _OTHER_UNITS.get(word) or (standard_unit_word(word) or "", 1.0)
            return TimeUnit(name, multiplier * factor)
    return None
