"""The words in which logs name a unit's state and the type of a job, as `labels.word` writes them."""

import re

_FAULTS = ("fault", "failure", "outage", "downtime", "alarm")
DOWN_WORDS = ["down", "failed", "fail", "failure", "fault", "faulted", "trip", "tripped", "offline", "breakdown"]
DOWN_WORDS += ["broken", "stopped", "unavailable", "out of service"]
DOWN_WORDS += [f"{fault} {verb}" for fault in _FAULTS for verb in ("start", "begin", "raised")]
# These give a status. The other words for up say that a repair has ended.
RUNNING_WORDS = ["up", "online", "ok", "running", "working", "available", "in service"]
UP_WORDS = [*RUNNING_WORDS, "restored", "restore", "repaired", "repair", "fixed", "recovered", "cleared", "resolved"]
UP_WORDS += [f"{fault} {verb}" for fault in _FAULTS for verb in ("end", "cleared")]
# What a unit is doing throughout a period.
OPERATING_WORDS = [*RUNNING_WORDS, "run", "operating", "operation", "operational", "producing", "production", "uptime"]
OUT_WORDS = [*DOWN_WORDS, "repair", "in repair", "under repair", "outage", "downtime", "error", "forced outage"]
OUT_WORDS += ["unplanned", "unplanned stop", "unplanned downtime", "unscheduled downtime"]
PAUSE_WORDS = ["paused", "pause", "not monitored", "unmonitored", "no data", "planned", "planned stop", "pm"]
PAUSE_WORDS += [f"{how} {what}" for how in ("planned", "scheduled") for what in ("maintenance", "outage", "downtime")]
PAUSE_WORDS += ["scheduled", "preventive maintenance"]
# Usually neither operation nor repair, but not always.
IDLE_WORDS = ["idle", "standby", "maintenance", "setup", "changeover", "off", "unknown", "pending"]

_JOB = "maintenance|maint|outage|stop|shutdown|work|service|downtime|replacement|repair|job|order|task|run|check|event"
_PLANNED = (
    "planned|scheduled|preventive|preventative|predictive|routine|periodic|annual|monthly|weekly|proactive|pm|ppm|pdm"
    "|inspection|overhaul|turnaround|calibration|cleaning|upgrade|geplant|wartung|préventive?|preventivo"
)
_TEST = "test|testing|drill|exercise|(?:proof|function|functional|load) test"
_IS_PLANNED = re.compile(rf"(?:(?:{_PLANNED}|{_TEST}) ?)+(?: (?:{_JOB}))*|maintenance|servicing|maintenance window")
_IS_VOID = re.compile(
    r"(?:cancell?ed|cancel|canc|void|voided|duplicate|rejected|deleted|withdrawn|false alarm|storniert|annulée?)"
    r"(?: \w+){0,2}|(?:entered|raised) in error|test (?:entry|record|ticket|alarm)"
)
_IS_CORRECTIVE = re.compile(
    r"(?:corrective|unplanned|unscheduled|forced|emergency|reactive|breakdown|failure|fault|trip|cm|em)"
    rf"(?: (?:{_JOB}))*"
)
_IS_PAPERWORK = re.compile(
    r"(?:work |job |technically )?(?:open|closed?|complete|completed|comp|done|finished|resolved)|in progress|inprg"
    r"|ongoing|on hold|(?:awaiting|waiting|pending)\b.*|approved|appr|wappr|assigned|invoiced|released|teco|clsd"
)


def is_planned(word: str) -> bool:
    """Whether a type of job is planned work or a test."""
    return bool(_IS_PLANNED.fullmatch(word))


def is_void(word: str) -> bool:
    """Whether a status says that the row records nothing that happened."""
    return bool(_IS_VOID.fullmatch(word))


def is_corrective(word: str) -> bool:
    return bool(_IS_CORRECTIVE.fullmatch(word))


def is_job_type(word: str) -> bool:
    return is_planned(word) or is_void(word) or is_corrective(word)


def is_paperwork(word: str) -> bool:
    """Whether a status is that of a work order, and says nothing of the unit."""
    return bool(_IS_PAPERWORK.fullmatch(word)) or is_void(word)
