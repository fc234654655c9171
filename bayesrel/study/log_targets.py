"""Whether a log can feed the parameters that it names."""

from bayesrel.logs.kinds.downtime import DowntimeLog
from bayesrel.logs.kinds.lifetimes import LifetimesLog
from bayesrel.logs.log import Log
from relmodels import System
from relmodels.errors import InputError, quote, unknown

SYSTEM = "system"  # what a log of the lives of whole systems names as its parameter


def is_whole_system(name: str, system: System) -> bool:
    return name == SYSTEM and name not in system.parameters and name not in system.slots


def check_target(log: Log, name: str, system: System) -> None:
    """Before the log is read, which may take long."""
    if is_whole_system(name, system):
        if not isinstance(log, LifetimesLog) or log.pooling == "partial":
            raise InputError("the lives of whole systems are a log of durations or lives, with no pooling.")
        return
    if name not in system.parameters and name not in system.slots:
        message = unknown("parameter", name, [*system.slots, *system.parameters, SYSTEM])
        if isinstance(log, DowntimeLog):
            raise InputError(f"{message} Name the model's failure and repair rates in `feeds`.", keys=["feeds"])
        raise InputError(message)
    if (
        system.inspections
        and name in ("lifetimes", "failure_rate")
        and getattr(system.forms.get(name), "length", 1) > 1
    ):
        raise InputError(
            f"{name} has an entry for each failure mode, and a log of all failures would count once for each. "
            f'Feed one, such as "{name}[0]"; or set n_modes = 1; or use a log of inspections.'
        )
    if name in system.slots and log.time_unit and not system.slots[name].is_time:
        raise InputError(f"{name} is a size and no time, so its log takes no time_unit.")
    slot = system.slots.get(name.rpartition(".")[0])
    if slot and slot.family != "exponential":
        raise InputError(
            f"a log is about a whole distribution, not one field. Feed {quote(slot.name)}, not {quote(name)}."
        )
