"""The headers that several kinds of log share."""

from bayesrel.logs.roles import Role

_THINGS = ("unit", "asset", "equipment", "machine", "node", "server", "device", "pump")
_MORE_THINGS = (
    "engine|vehicle|turbine|generator|compressor|motor|host|system|component|item|part|subject|serial|anlage|maschine"
)
_NAMED = r"(?: ?(?:id|name|no|nr|num|number|code|tag))?"

UNIT_PATTERN = rf"(?:{'|'.join(_THINGS)}|{_MORE_THINGS}|equip|tag){_NAMED}|functional loc(?:ation)?|s n"
UNIT_PATTERN += "|equnr|tplnr|cmdb ci|configuration item|équipement"
ASSET_PATTERN = rf"(?:{'|'.join(_THINGS)}|serial){_NAMED}"
MOMENT = r"(?:date ?time|date(?: and time)?|time ?stamp|time|at|on)"

UNIT = Role(
    (*(f"{word}{suffix}" for word in _THINGS for suffix in ("", " id", " name")), "tag"),
    UNIT_PATTERN,
    failing_that="line|linie",
)
# In a log with a row for each event, a bare "id" is as often the row's as the unit's: it counts only if it repeats.
UNIT_OR_ID = Role(UNIT.usual, rf"{UNIT_PATTERN}|id|name", lambda sample: len(sample) < 2 or not sample.is_unique)
TIME = Role(
    ("time", "timestamp", "event time", "datetime", "date"),
    rf"(?:(?:event|failure|fault|failed|inspection|visit|change|log|logged|occurred|recorded|observed) )?{MOMENT}"
    r"|date of \w+|age|when|t|ts|(?:second|minute|hour|day|week|month|year|cycle)s?|hrs|km|miles|mileage|odometer"
    r"|(?:hour )?meter(?: reading)?"
    r"|(?:operating|running|run|engine) (?:time|hours)|datum|zeit(?:punkt)?",
)
