"""Field logs, read into the evidence that they hold about each parameter."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import PlainValidator

from bayesrel.logs.counts import CountsLog
from bayesrel.logs.durations import DurationsLog
from bayesrel.logs.log import Log
from bayesrel.logs.outages import OutagesLog
from relmodels.errors import InputError, listing, unknown

_KINDS: Mapping[str, type[Log]] = {"counts": CountsLog, "durations": DurationsLog, "outages": OutagesLog}


def _by_kind(content: object) -> Log:
    if not isinstance(content, Mapping):
        raise InputError("must be a table; write each log under [[logs]].")
    if "kind" not in content:
        raise InputError(f"the key kind is required. The choices are {listing(_KINDS)}.")
    if not isinstance(content["kind"], str) or content["kind"] not in _KINDS:
        raise InputError(unknown("kind", content["kind"], _KINDS))
    return _KINDS[content["kind"]].model_validate(content)


AnyLog = Annotated[Log, PlainValidator(_by_kind)]
