"""The kinds of log, a file each."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import PlainValidator

from bayesrel.logs.kinds.counts import CountsLog
from bayesrel.logs.kinds.durations import DurationsLog
from bayesrel.logs.kinds.events import EventsLog
from bayesrel.logs.kinds.inspections import InspectionsLog
from bayesrel.logs.kinds.lives import LivesLog
from bayesrel.logs.kinds.outages import OutagesLog
from bayesrel.logs.kinds.recurrences import RecurrencesLog
from bayesrel.logs.kinds.states import StatesLog
from bayesrel.logs.log import Log
from relmodels.errors import InputError, listing, unknown

KINDS: Mapping[str, type[Log]] = {
    "counts": CountsLog,
    "durations": DurationsLog,
    "lives": LivesLog,
    "recurrences": RecurrencesLog,
    "outages": OutagesLog,
    "events": EventsLog,
    "states": StatesLog,
    "inspections": InspectionsLog,
}


def log_class(kind: object) -> type[Log]:
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(unknown("kind", kind, KINDS))
    return KINDS[kind]


def _by_kind(content: object) -> Log:
    if not isinstance(content, Mapping):
        raise InputError("must be a table; write each log under [[logs]].")
    if "kind" not in content:
        raise InputError(f"the key kind is required. The choices are {listing(KINDS)}.")
    return log_class(content["kind"]).model_validate(content)


AnyLog = Annotated[Log, PlainValidator(_by_kind)]
